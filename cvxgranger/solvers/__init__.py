"""The hand-written solvers. Nothing here imports CVXPY or evaluates a program's own objective.

Each program has a folder, whose `solver.py` has `ALGORITHMS`: from a name to a function (program,
tol, max_iter, start) that returns an `Answer`. It stops when its gap is within tol, or when it can
do no more. `working_set.py` serves both solvers for categories, and `cvxgranger.kernels` all.
"""
