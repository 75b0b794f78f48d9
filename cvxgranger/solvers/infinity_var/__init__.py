"""Least squares under the infinity-norm bound."""
