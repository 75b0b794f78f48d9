"""The hand-written solvers. Nothing here imports CVXPY or evaluates a program's own objective.

A program's module has `ALGORITHMS`, from a name to a function (program, tol, max_iter, start) that
returns an `Answer`. The function stops when its gap is within tol, or when it can do no more.
"""
