"""Least squares under the Lyapunov bound.

- `solver.py` is the interior-point method: the dual function, and Newton's method on it.
- `ellipsoid.py` restates the bound as X X' <= I.
- `systems.py` solves the linear system that the dual function needs, in one of two ways.
"""
