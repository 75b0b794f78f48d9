"""Parquet, through pyarrow."""

from pathlib import Path

import pandas as pd

from cvxgranger._base.checks import optional
from cvxgranger.data.names import INDEX
from cvxgranger.data.recording import Recording
from cvxgranger.reading import limits
from cvxgranger.reading.formats.damage import as_damaged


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
