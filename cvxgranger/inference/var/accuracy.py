"""Clark and West's (2007) test that a model forecasts better than one nested in it.

If the further terms are needless, estimating them only adds noise, so the larger model is expected
to lose. Diebold and Mariano's test ignores that, and then hardly ever rejects.
"""

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats

_SAME = 1e-7  # of the errors' size: forecasts that are nearer than this differ by rounding
FEWEST_FORECASTS = 8


def clark_west(small: Floats, large: Floats, step: int) -> tuple[Floats, Floats]:
    """The t statistic and the one-sided p-value of each series.

    `small` and `large` hold the errors [origin, series], so many steps ahead, with NaN in the same
    places. Errors of successive origins overlap, which a Newey-West variance allows for, with the
    correction of Harvey, Leybourne and Newbold.
    """
    known = ~np.isnan(small)
    count = np.maximum(known.sum(axis=0), 2)
    small, change = np.nan_to_num(small), np.nan_to_num(small - large)
    change *= np.abs(change) > _SAME * np.abs(small).max(axis=0)
    gain = 2 * small * change  # small^2 - large^2, plus the square of the forecasts' difference
    mean = gain.sum(axis=0) / count
    centred = (gain - mean) * known

    width = 2 * step - 1
    variance = np.sum(centred**2, axis=0)
    for lag in range(1, min(width, len(gain))):
        variance += 2 * (1 - lag / width) * np.sum(centred[lag:] * centred[:-lag], axis=0)
    room = np.maximum(count - width + step * (step - 1) / count, 0)
    statistic = mean * np.sqrt(room * count) / np.sqrt(np.where(variance > 0, variance, np.inf))
    p_value = np.where(variance > 0, special.stdtr((count - 1) / step, -statistic), 1.0)
    enough = count >= max(FEWEST_FORECASTS, 2 * step)
    return np.where(enough, statistic, np.nan), np.where(enough, p_value, np.nan)
