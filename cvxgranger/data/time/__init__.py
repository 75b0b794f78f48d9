"""From a table's time columns to rows in order.

1. `columns.py` finds the `parts.py` of the time that each column tells. It reads dates through
   `text.py` and `numerals.py`, names through `words.py`, and movements through `patterns.py`.
   `stated.py` does the same for a format that the user states.
2. `assembly.py` makes one `clock.py` of the parts, with `yearless.py` and `counters.py` where there
   are no dates. `choice.py` settles what that leaves open, and words the doubts.
3. `timeline.py` sorts the rows by the clock. It allows for summer time by `changes.py`, finds the
   skipped times by `spacing.py`, and puts in their rows by `filling.py`.
"""
