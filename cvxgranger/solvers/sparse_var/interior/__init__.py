"""A primal-dual interior-point method, whose step count hardly depends on the data's condition.

- `path.py` is the iteration: Mehrotra's predictor and corrector. It solves for the step in A, the
  only unknown that the penalties do not eliminate.
- `lag_cones.py` and `arrow_cone.py` are the two penalties, each with Nesterov and Todd's scaling.

The notation is that of Vandenberghe, "The CVXOPT linear and quadratic cone program solvers", 2010.
"""
