"""From a table's time columns to rows in order.

- `columns.py` finds what each column tells of the time: its `parts.py`. It asks `text.py`,
  `numerals.py` or `stated.py`, and knows names from `words.py`.
- `assembly.py` makes one `clock.py` of the parts, and `changes.py` allows for summer time.
- `timeline.py` sorts the rows by that clock, and `spacing.py` tells which times are skipped.
"""
