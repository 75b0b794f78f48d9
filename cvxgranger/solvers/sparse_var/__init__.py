"""The sparse VAR.

- `solver.py` has the two algorithms, and their order of methods.
- `equations.py` takes the equations one by one, at gamma 0.
- `splitting.py` is the iteration of SS-ADMM.
- `interior/` is the interior-point method.
- `progress.py` keeps the best point and the best bound from one method to the next, and has the
  costs that say when the next takes over.
- `dual.py` turns a residual into a lower bound on the optimum.
- `kernels/` has the two proxes (`log_norm`, `companion`), proximal gradient (`gradient`),
  coordinate descent (`coordinates`) and the extrapolation of ADMM's steps (`anderson`).
"""
