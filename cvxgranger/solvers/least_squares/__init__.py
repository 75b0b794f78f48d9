"""Least squares with Granger zeros.

- `solver.py` tries the normal equations, and keeps their answer if its bound is tight.
- `kernels.py` solves them on each target's free regressors.
- `refinement.py` takes the other programs: it decides a target's rank, and corrects an answer from
  its accurate residual.
"""
