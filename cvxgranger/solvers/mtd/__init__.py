"""The convex MTD.

- `solver.py` has the four algorithms, and the loop that certifies them.
- `newton.py` is the fast algorithm's Newton step.
- `interior.py` is the interior-point method that takes over where gradient steps crawl.
- `kernels/` has the objective and its gap (`likelihood`), the projections onto the MTD set
  (`projection`, `dykstra`), and the inner loops (`gradient`, `frank_wolfe`, `mm`).
"""
