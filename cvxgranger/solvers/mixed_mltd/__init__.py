"""The mLTD on a real design.

- `frame.py` changes to variables in which units, offsets and collinearity no longer show.
- `newton.py` has the derivatives there, and the lower bound.
- `solver.py` follows the central path until the gap is small.
"""
