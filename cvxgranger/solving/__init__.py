"""solve() and crosscheck(): the one place that knows both the oracles and the fast solvers."""
