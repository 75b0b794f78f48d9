"""Least squares under the Lyapunov bound.

- `solver.py` is the interior-point method: the Newton step, the line search and the loop.
- `ellipsoid.py` restates the bound as X X' <= I.
- `dual.py` evaluates the dual function.
- `systems.py` solves the linear system that each evaluation needs, in one of two ways.
"""
