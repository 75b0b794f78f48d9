"""Measurements of the package: error rates, benchmarks, and the papers reproduced."""
