"""The reader against pandas.read_csv on one file: the ratios of their CPU time and peak memory.

`python -m validation.benchmarks.reader 10` prints the table for files of 10 MB.
"""

import csv
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import cvxgranger as cg

# For each file: the options of to_csv that write it, and those that read_csv needs to read it.
FILES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "numbers": ({}, {}),
    "stamps, gaps and NA": ({}, {}),
    "stamps and labels": ({}, {}),
    "stamps, decimal commas": ({"sep": ";", "decimal": ","}, {"sep": ";", "decimal": ","}),
    "stamps, all quoted": ({"quoting": csv.QUOTE_ALL}, {}),
    "stamps, a title and a footer": ({}, {"skiprows": 2}),
}


def _table(name: str, rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, 8)).round(5), columns=list("abcdefgh"))
    if "labels" in name:
        table[list("efgh")] = rng.choice(["cloudy", "light rain", "sunny"], (rows, 4))
    if "NA" in name:
        table = table.mask(rng.random(table.shape) < 0.001)
    if "stamps" in name:
        steps = 1 + 5 * (rng.random(rows) < 0.001 * ("gaps" in name))
        table.insert(0, "time", pd.Timestamp("2024") + pd.to_timedelta(steps.cumsum(), "s"))
    return table


def _write(name: str, path: Path, megabytes: float) -> None:
    options = {"index": False, "na_rep": "NA", **FILES[name][0]}
    rows = int(1e6 * megabytes * 1000 / len(_table(name, 1000).to_csv(**options)))
    with path.open("w", newline="") as file:
        file.write("Readings of the station\n\n" * ("title" in name))
        _table(name, rows).to_csv(file, **options)
        file.write("\nSource: the station\n" * ("footer" in name))


def _peak_megabytes() -> float:
    """Linux's high-water mark, which unlike getrusage's is not inherited from the parent."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def _cost(read: Callable[[Path], object], small: Path, path: Path) -> tuple[float, float]:
    """The least CPU seconds of three reads, and the megabytes that the first added to the peak."""
    read(small)  # loads the modules
    before, seconds, peaks = _peak_megabytes(), [], []
    for _ in range(3):
        began = process_time()
        read(path)
        seconds.append(process_time() - began)
        peaks.append(_peak_megabytes() - before)
    return min(seconds), peaks[0]


def _in_a_new_process(*arguments: Any) -> tuple[float, float]:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_cost, *arguments).result()


def run(megabytes: float = 100, read: Callable[[Path], object] = cg.read) -> pd.DataFrame:
    records = []
    with tempfile.TemporaryDirectory() as folder:
        small, path = Path(folder, "small.csv"), Path(folder, "large.csv")
        for name, (_, options) in FILES.items():
            _write(name, small, 0.01)
            _write(name, path, megabytes)
            theirs = _in_a_new_process(partial(pd.read_csv, **options), small, path)
            ours = _in_a_new_process(read, small, path)
            records.append((name, *theirs, *np.divide(ours, theirs)))
            print(records[-1], flush=True)
    columns = ["file", "pandas, s", "pandas, MB", "time, ratio", "memory, ratio"]
    return pd.DataFrame(records, columns=columns)


if __name__ == "__main__":
    print(run(*map(float, sys.argv[1:])).round(2).to_string(index=False))
