"""The sizes past which a file is refused before it is read."""

from cvxgranger._errors import InputError

TEXT_BYTES = 10**9
WORKBOOK_BYTES = 10**9  # unpacked
CELLS = 10**9  # of Parquet, EDF, .mat and .npz; a .npy file is mapped, and has no limit
COLUMNS = 20_000


def check_size(size: float, limit: float, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"It holds over {limit:,} {unit}, the reader's limit. Use a part of it, or save it as a "
            ".npy array (time, series), which may have any length."
        )
