"""Least squares with Granger zeros.

- `solver.py` chooses between the normal equations and pivoted QR, and bounds the optimum.
- `kernels.py` solves the normal equations on each target's free regressors.
"""
