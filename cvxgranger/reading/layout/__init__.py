"""From cells to series in time, in the three steps that `read` takes.

1. `grid.py` makes a table of the cells. `rows.py` tells data from other rows, `header.py` finds the
   names, `body.py` gathers the data, `dtypes.py` makes numbers or labels of them, and `values.py`
   takes out codes and totals.
2. `shapes.py` makes that table wide, if it is `long.py` or has its times `across.py`. Both use
   `pivot.py`.
3. `roles.py` picks the series, and has `data/time/` put their rows in order.
"""
