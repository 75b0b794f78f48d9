"""The mLTD.

- `solver.py` takes proximal gradient steps, and Newton steps where those are slow.
- `objective.py` lays a program out for the kernels, and has the objective and its derivatives.
- `newton.py` is Newton's method, and `dual.py` has the bounds.
- `kernels.py` has the passes over the data, and the proximal step.
"""
