"""The sparse VAR.

- `solver.py` has the two algorithms, and decides when they stop.
- `splitting.py` is the iteration of SS-ADMM.
- `dual.py` turns a residual into a lower bound on the optimum.
- `kernels/` has the two proxes (`log_norm`, `companion`), proximal gradient (`gradient`) and the
  extrapolation of ADMM's steps (`anderson`).
"""
