"""Least squares with Granger zeros.

- `solver.py` tries the normal equations, and keeps their answer if its bound is tight.
- `kernels.py` solves them on each target's free regressors.
- `refinement.py` takes the other programs: it corrects an answer from its accurate residual.
- `span.py` factors a target's regressors, decides their rank, and projects a residual on them.
"""
