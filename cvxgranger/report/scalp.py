"""Where electrodes lie on a head seen from above, with the nose up and the ears' level at radius 1."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from cvxgranger._base.types import Floats

# The rows of the 10-05 system from front to back, 9 degrees apart, with their names at the temples.
_ROWS = "N NFp Fp AFp AF AFF F FFC|FFT FC|FT FCC|FTT C|T CCP|TTP CP|TP CPP|TPP P PPO PO POO O OI I"
_ROW_OF = {name: k for k, row in enumerate(_ROWS.lower().split()) for name in row.split("|")}
_OLDER = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_EARS = {"a1": (-1.1, 0.0), "a2": (1.1, 0.0), "m1": (-1.05, -0.3), "m2": (1.05, -0.3)}
_RING = 0.8  # the radius of Fpz, T7, Oz and T8


def _place(electrode: str) -> Floats | None:
    if electrode in _EARS:
        return np.array(_EARS[electrode])
    parts = re.fullmatch(r"([a-z]+?)(z|10|[1-9])(h?)", _OLDER.get(electrode, electrode))
    if parts is None or parts[1] not in _ROW_OF:
        return None
    front = 1 - _ROW_OF[parts[1]] / 10  # 1 at the nose, and -1 at the back
    number = 0 if parts[2] == "z" else int(parts[2])
    side, column = -1 if number % 2 else 1, (number + 1) // 2 - 0.5 * bool(parts[3])
    if abs(front) >= _RING - 1e-9:  # these rows run along their ring, 18 degrees a column
        turn = np.radians(18 * column)
        return np.array([side * abs(front) * np.sin(turn), front * np.cos(turn)])
    turn = np.radians(90 * (1 - front))
    end = np.array([side * np.sin(turn), np.cos(turn)])
    if column >= 4:
        return end * (_RING + 0.2 * (column - 4))
    out = column / 4  # the row bends from the midline to its end on the ring
    return np.array([out * _RING * end[0], front + out**2 * (_RING * end[1] - front)])


def standard_place(name: str) -> Floats:
    """NaN for an unknown name. "EEG Fp1-REF" lies at Fp1, and "Fp1-F7" between the two."""
    words = re.findall(r"[a-z0-9]+", name.lower().removeprefix("eeg"))
    if not words or (first := _place(words[0])) is None:
        return np.full(2, np.nan)
    second = _place(words[1]) if len(words) > 1 and words[1] not in _EARS else None
    return first if second is None else (first + second) / 2


def flattened(positions: Floats) -> Floats:
    """From [channel, (right, front, up)], each at a distance equal to its angle from the top."""
    across = np.linalg.norm(positions[:, :2], axis=1, keepdims=True)
    angle = np.arctan2(across, positions[:, 2:]) / (np.pi / 2)
    return np.asarray(positions[:, :2] / np.maximum(across, 1e-300) * angle)


def places_of(names: Sequence[str], positions: Floats | None) -> Floats:
    """[channel, (x, y)] by the measured positions or else by the names, and NaN where unknown."""
    if positions is not None and np.isfinite(positions).any():
        return flattened(positions)
    return np.array([standard_place(name) for name in names])


def is_a_head(places: Floats) -> bool:
    """Most series lie apart, and not along one row as "F1", "F2", "F3" would, whatever they are."""
    known = np.unique(places[np.isfinite(places[:, 0])].round(2), axis=0)
    return len(known) >= max(4, 0.7 * len(places)) and np.ptp(known[:, 1]) > 0.3


def with_strays(places: Floats) -> Floats:
    """Series with no place, such as a muscle's, stand in a column beside the head."""
    strays, places = np.isnan(places[:, 0]), places.copy()
    heights = np.linspace(1, -1, strays.sum() + 2)[1:-1]
    places[strays] = np.column_stack([np.full(len(heights), 1.4), heights])
    return places


def draw_head(ax: Axes) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    for x, y in ((np.cos(turn), np.sin(turn)), ([-0.1, 0, 0.1], [0.995, 1.12, 0.995])):
        ax.plot(x, y, color="0.7", linewidth=1, zorder=0)
