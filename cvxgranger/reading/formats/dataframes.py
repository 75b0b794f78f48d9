"""Files that hold a table with its types: Parquet through pyarrow, and Stata's through pandas."""

from pathlib import Path

import pandas as pd

from cvxgranger._base.checks import optional
from cvxgranger._base.diagnosis import note
from cvxgranger._base.wording import listed
from cvxgranger.data.names import INDEX
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.limits import as_damaged


def read_parquet(path: Path) -> Recording:
    with as_damaged("parquet"):
        file = optional("pyarrow.parquet", "parquet").ParquetFile(path)
        limits.check_size(
            file.metadata.num_rows * file.metadata.num_columns, limits.CELLS, "values"
        )
        table = file.read().to_pandas()
        if not isinstance(table.index, pd.RangeIndex) or table.index.name:
            table = table.reset_index(names=[name or INDEX for name in table.index.names])
        return Recording(table)


def read_stata(path: Path) -> Recording:
    """Dates come as dates, and a variable whose every value has a label comes as those labels."""
    limits.check_size(path.stat().st_size, 8 * limits.CELLS, "bytes")
    with as_damaged("Stata"), path.open("rb") as file:
        table = pd.read_stata(file, convert_categoricals=False, compression=None)
        file.seek(0)
        try:
            labelled = pd.read_stata(file, convert_dates=False, compression=None)
        except ValueError:  # two values share a label, so only the numbers tell them apart
            labelled = table
    partly = []
    for name, column in labelled.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = column.astype(object)
            if all(isinstance(label, str) for label in labels.dropna().unique()):
                table[name] = labels.infer_objects()
            else:
                partly.append(str(name))
        elif column.dtype.kind == "O":
            table[name] = column.mask(column == "")  # Stata's missing text
    message = f"Only some values of {listed(partly)} have labels, so all were read as numbers."
    return diagnosed(Recording(table), [note("reading", message, partly)] if partly else [])
