"""Each program as a cvxpy.Problem. This is the only folder that imports CVXPY.

A program's module states it three times: as its paper does, compactly, and in the well-scaled
variables in which it is solved. `conic.OracleModule` lists those functions.
"""
