"""Least squares under the infinity-norm bound.

- `solver.py` turns each target's bound into the unit l1 ball, and bounds the optimum.
- `kernels.py` follows the lasso path to the surface of that ball.
"""
