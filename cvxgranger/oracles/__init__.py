"""Each program as a cvxpy.Problem. This is the only folder that imports CVXPY.

A program's module has `build(program)`, which states it, and `restore(program, x)`, which makes a
conic solver's nearly feasible point exactly feasible. `conic.py` runs them through
Clarabel or SCS, and `extended.py` does so with a modeller's own terms, which `additions.py` checks.
"""
