"""Least squares with Granger zeros."""
