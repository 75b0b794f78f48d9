"""solve() and crosscheck(): the one place that knows both the oracles and the fast solvers.

`dispatch.py` sends a program to either, and `solution.py` has what comes back. `crosscheck.py` holds
an answer against the oracle, and `certify.py` bounds its distance from the optimum without one.
"""
