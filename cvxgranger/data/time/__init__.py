"""From a table's time columns to rows in order.

1. `columns.py` finds the `parts.py` of the time that each column tells. It reads names through
   `words.py`, movements through `patterns.py`, and dates through `numerals.py` and `text.py`, whose
   fields `shapes.py` locates. `stated.py` takes a format or columns that the user states.
2. `assembly.py` makes one `clock.py` of the parts, with `undated.py` where there are no dates.
   `choice.py` settles what that leaves open, and says what is in doubt.
3. `timeline.py` sorts the rows by the clock, and deals with times that repeat. `spacing.py` finds
   those that are skipped, and puts in their rows.
"""
