"""Least squares under the infinity-norm bound: one l1-ball problem for each target.

- `solver.py` tries the quick method, bounds the optimum, and passes on the targets left in doubt.
- `kernels.py` is the quick method, which follows the lasso path on the Gram matrix.
- `wolfe.py` is the careful one, which works on a QR factor and on accurate residuals.
"""
