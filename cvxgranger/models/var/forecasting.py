"""Carry a fitted VAR forward, and undo its logs and differences."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError, warn
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Whole
from cvxgranger._base.wording import listed, option
from cvxgranger.data import adjustments
from cvxgranger.data.alignment import following
from cvxgranger.data.exogenous import Levels, encoded
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording, calendar_of, times_of
from cvxgranger.data.time.clock import clock_of, is_time
from cvxgranger.data.time.spacing import later_times
from cvxgranger.inference.var import dynamics
from cvxgranger.inference.var.estimates import Estimates
from cvxgranger.reading.inputs import Data, as_recording, select

_STAMPS = 8  # enough to tell days from working days


class Origin(NamedTuple):
    """Where the data ended, and what else a forecast needs beyond the coefficients."""

    levels: Levels
    last_values: Floats  # as they were given: up to one row more than the order
    last_stamps: tuple[Any, ...] = ()  # the rows' times, or else a frame's row numbers
    first_row: int = 0  # of the last trial
    trial_effect: Floats | None = None  # [shape, series], of the last trial; NaN if unknown
    position_effects: Floats | None = None  # [position, series]
    calendar_start: int | None = None  # of the last trial, if the trials begin in different seasons
    by_date: bool | None = None  # whether the position effects hold those of the last trial's dates

    def with_unknown_effects(self) -> "Origin":
        """For other coefficients than those that the effects were found with."""
        trial, position = self.trial_effect, self.position_effects
        return self._replace(
            trial_effect=None if trial is None else trial * np.nan,
            position_effects=None if position is None else position * np.nan,
        )


def _labels(recording: Recording) -> pd.Index:
    times = times_of(recording)
    return recording.table.index if times is None else times


def last_stamps(recording: Recording) -> tuple[Any, ...]:
    index = _labels(recording)[-min(_STAMPS, recording.lengths[-1]) :]
    tells_time = is_time(index.dtype) or index.dtype.kind in "iu"
    rising = tells_time and len(index) > 1 and index.is_monotonic_increasing and index.is_unique
    return tuple(index.tolist()) if rising else ()


class Start(NamedTuple):
    values: Floats  # as they were given, up to the row before the first step
    time: int  # the first step's position in its trial
    trial_effect: Floats | None
    phase: int = 0  # how much later in the season its trial began than the data's last one
    stamps: tuple[Any, ...] = ()  # the times of the last rows, if known
    times: pd.Index | None = None  # of a history's rows, if it has them
    in_data: bool = True  # whether `time` is a position in the data's last trial


@dataclass(frozen=True)
class Forecaster:
    names: tuple[str, ...]
    estimates: Estimates
    options: Options
    origin: Origin
    next_time: int
    span: int  # the rows of the longest trial
    times: pd.Index | None = None  # of the data's rows

    @property
    def order(self) -> int:
        return len(self.estimates.coefs)

    @property
    def needed(self) -> int:
        """The rows from which a forecast starts."""
        return self.order + bool(self.options.difference)

    def start(self, history: Data | None, time: Whole | None) -> Start:
        origin, effect = self.origin, self.origin.trial_effect
        if time is not None:
            check_count("time", time, least=0)
        if history is None:
            if effect is not None and np.isnan(effect).any():
                raise InputError(
                    "The last trial's effect is unknown, for it is too short or the fit was "
                    "customized. Pass a history that is long enough to tell it.",
                    kind="forecast",
                )
            if time is not None:
                return Start(origin.last_values, int(time), effect)
            return Start(origin.last_values, self.next_time, effect, stamps=origin.last_stamps)
        recording = select(as_recording(history), self.names, "history")
        values = real_values(recording)[0][-recording.lengths[-1] :].astype(float)
        located = self._located(_labels(recording)[-len(values) :], values)
        if located is None and origin.by_date:
            raise InputError(
                "This fit has an effect for each date, so it can continue only its last trial. Leave "
                "out history, or fit on data that end with this trial.",
                kind="forecast",
            )
        if time is None and located is None and self._depends_on_time():
            warn(
                warning(
                    "forecast",
                    "history has no dates that match the data's, so it is taken to begin a trial, and "
                    f"the forecast at time {len(values)}. If that is wrong, pass time.",
                ),
                stacklevel=3,
            )
        in_data = located is not None or (time is not None and origin.first_row == 0)
        time = int(next(t for t in (time, located, len(values)) if t is not None))
        phase = 0 if located is not None else self._phase(recording, time - len(values))
        if effect is not None and (located is None or np.isnan(effect).any()):
            effect = self._effect_in(values, time - len(values), phase)
        labels = _labels(recording)
        dated = times_of(recording) is not None or is_time(labels.dtype)
        times = labels if dated else None
        return Start(values, time, effect, phase, last_stamps(recording), times, in_data)

    def _phase(self, history: Recording, time: int) -> int:
        """That of a new trial, whose history starts at this position."""
        if self.origin.calendar_start is None:
            return 0
        if (calendar := calendar_of(history)) is None:
            raise InputError(
                "This fit's season follows the calendar, so a new trial's history needs dates. Pass a "
                "frame with evenly spaced dates as its index.",
                kind="forecast",
            )
        return calendar.starts[-1] - time - self.origin.calendar_start

    def _depends_on_time(self) -> bool:
        one_trial, terms = self.origin.first_row == 0, self.options
        return one_trial and bool(
            self.estimates.slope.any() or terms.season or terms.cycles or terms.steps
        )

    def _located(self, index: pd.Index, values: Floats) -> int | None:
        """The time just after a history. Dates are surest, and counts may recur by chance."""
        by_index, by_values = self._rows_on_by_index(index), self._rows_on_by_values(values)
        counts = not (self.origin.last_values % 1 > 0).any()
        answers = (by_index, by_values) if is_time(index.dtype) or counts else (by_values, by_index)
        return next((self.next_time + rows for rows in answers if rows is not None), None)

    def _rows_on_by_values(self, values: Floats) -> int | None:
        """How many rows of a history follow the data's last ones, if it holds those."""
        known = self.origin.last_values[-len(values) :]
        if np.isnan(known).all():
            return None
        windows = sliding_window_view(values, known.shape)[:, 0]
        matches = np.flatnonzero(((windows == known) | np.isnan(known)).all(axis=(1, 2)))
        return len(values) - len(known) - int(matches[-1]) if len(matches) else None

    def _rows_on_by_index(self, theirs: pd.Index) -> int | None:
        """How many rows after the data a history ends, if their indexes are of one kind."""
        ours = list(self.origin.last_stamps)
        from_zero = isinstance(theirs, pd.RangeIndex) and theirs.start == 0
        if not ours or self.origin.first_row or from_zero:
            return None
        if (zone := getattr(theirs, "tz", None)) and getattr(ours[0], "tz", None):
            ours = [stamp.tz_convert(zone) for stamp in ours]  # a saved stamp has only its offset
        stamps = pd.Series([*ours, *theirs[-_STAMPS:]])
        if not (is_time(stamps.dtype) or stamps.dtype.kind in "iu"):
            return None
        if len(shared := np.flatnonzero(theirs == ours[-1])):  # rows, unlike dates, skip holidays
            return len(theirs) - 1 - int(shared[-1])
        ticks = (
            clock_of(pd.Index(stamps)).ticks if is_time(stamps.dtype) else stamps.to_numpy(float)
        )
        step = np.median(np.diff(ticks[: len(ours)]))
        return round((ticks[-1] - ticks[len(ours) - 1]) / step)

    def _effect_in(self, values: Floats, time: int, phase: int) -> Floats:
        """A new trial's effect is fitted to its residuals, which exogenous series would hide."""
        y = self._transformed(values)
        rows = np.arange(self.order, len(y))
        lagged = sum(y[rows - k - 1] @ A.T for k, A in enumerate(self.estimates.coefs))
        explained = y[rows] - lagged
        known = np.isfinite(explained).all(axis=1)
        shapes = adjustments.shapes(self.options, time + rows)[known]
        if self.origin.levels or not known.any() or np.linalg.matrix_rank(shapes) < shapes.shape[1]:
            raise InputError(
                "This fit has an effect for each trial, and a new trial's cannot be told from this "
                "history. Pass a longer one, of a fit without exog, or one that continues the data.",
                kind="forecast",
            )
        residuals = explained - self._inputs(time, phase, len(y), np.zeros((len(y), 0)))[rows]
        return np.linalg.lstsq(shapes, residuals[known])[0]

    def _transformed(self, values: Floats) -> Floats:
        return adjustments.transformed(self.options, values, self.names, np.zeros(1, dtype=int))

    def _inputs(self, time: int, phase: int, steps: int, exog: Floats) -> Floats:
        """All of the model's right-hand side but the lags, the trial's effect and the noise."""
        clock, estimates, origin = time + np.arange(steps), self.estimates, self.origin
        terms = adjustments.terms(
            self.options, clock, origin.first_row + clock, phase, self.span
        ).to_numpy()
        fixed = np.hstack([exog, terms])
        inputs = (
            estimates.intercept + np.outer(clock, estimates.slope) + fixed @ estimates.exog_coefs.T
        )
        if origin.position_effects is not None:
            seen = (clock >= 0) & (clock < len(origin.position_effects))
            if np.isnan(effects := origin.position_effects[clock[seen]]).any():
                raise InputError(
                    "A customized fit does not know the effects of these positions.",
                    kind="forecast",
                )
            inputs[seen] += effects
        return inputs

    def _exog(self, exog: Data | None, start: Start, steps: int) -> Floats:
        levels = self.origin.levels
        if not levels and exog is None:
            return np.zeros((steps, 0))
        wanted = (
            option("exog") + f" must give {steps} complete rows of {listed(levels) or 'no series'}."
        )
        if exog is None or not levels:
            raise InputError(wanted, kind="exog")
        given = select(as_recording(exog), list(levels), "exog")
        values = encoded(given, levels).to_numpy(dtype=float)[following(given, start.stamps, steps)]
        if len(values) != steps or np.isnan(values).any():
            raise InputError(wanted, kind="exog")
        return values

    def path(
        self, start: Start, steps: int, exog: Data | None, noise: Floats | float = 0.0
    ) -> Floats:
        """The rows that follow, in levels but still in logs."""
        last = start.values[len(start.values) - self.needed :]
        if len(start.values) < self.needed or np.isnan(last).any():
            raise InputError(
                f"A forecast starts from {self.needed} complete rows, and the last ones are missing "
                "or too few. Pass a history that ends with them.",
                kind="forecast",
            )
        inputs = (
            self._inputs(start.time, start.phase, steps, self._exog(exog, start, steps)) + noise
        )
        if start.trial_effect is not None:
            shapes = adjustments.shapes(self.options, start.time + np.arange(steps))
            inputs += shapes @ np.atleast_2d(start.trial_effect)  # a lone mean may be saved flat
        path = dynamics.propagate(self.estimates.coefs, self._transformed(last), inputs)
        if (differenced := adjustments.applies(self.options, "difference", self.names)).any():
            level = adjustments.logged(self.options, last, self.names)[-1, differenced]
            path[:, differenced] = level + np.cumsum(path[:, differenced], axis=0)
        return path

    def table(
        self, start: Start, steps: int, exog: Data | None, noise_cov: Floats, level: float
    ) -> pd.DataFrame:
        """The forecasts with their normal intervals, and their times if those are known."""
        middle = self.path(start, steps, exog)
        differenced = adjustments.applies(self.options, "difference", self.names)
        variances = dynamics.forecast_variances(self.estimates.coefs, noise_cov, steps, differenced)
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variances)
        times = self._times_after(start, steps)
        return pd.DataFrame(
            {
                "step": np.repeat(1 + np.arange(steps), len(self.names)),
                "series": self.names * steps,
                "mean": self.without_logs(middle).ravel(),
                "lower": self.without_logs(middle - reach).ravel(),
                "upper": self.without_logs(middle + reach).ravel(),
                **({} if times is None else {"time": times.repeat(len(self.names))}),
            }
        )

    def _times_after(self, start: Start, steps: int) -> pd.Index | None:
        """They go on from a history's own times, or else from its place in the data."""
        ours = None if self.times is None else self.times[self.origin.first_row :]
        theirs = start.times
        if theirs is not None:
            # A short history may not show the spacing, as of working days, so the data's is taken.
            alike = ours is not None and ours.dtype.kind == theirs.dtype.kind
            if isinstance(theirs, pd.PeriodIndex):  # whose steps count in its own kind of period
                alike = ours is not None and ours.dtype == theirs.dtype
            pattern = ours if ours is not None and alike else theirs[-len(start.values) :]
            return later_times(pattern, theirs[-1:], steps)
        if ours is None or not start.in_data or start.time == 0:
            return None
        known = ours[: start.time]
        unseen = start.time - len(known)  # rows between the data's last and the first step
        later = later_times(ours, known[-1:], unseen + steps)
        return None if later is None else later[unseen:]

    def without_logs(self, path: Floats) -> Floats:
        logged, path = adjustments.applies(self.options, "log", self.names), path.copy()
        path[:, logged] = np.exp(path[:, logged])
        return path

    def completed(self, centre: Floats) -> Self:
        """The same, with a series' centre standing in for any of its last values that is missing."""
        last = np.vstack([np.full((self.needed, len(centre)), np.nan), self.origin.last_values])
        plain = ~adjustments.applies(self.options, "difference", self.names)
        stand_in = np.where(plain, self.without_logs(centre[None])[0], np.nan)
        last = pd.DataFrame(np.where(np.isnan(last), stand_in, last)).ffill().bfill().to_numpy()
        return replace(self, origin=self.origin._replace(last_values=last))
