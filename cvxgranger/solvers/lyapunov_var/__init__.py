"""Least squares under the Lyapunov bound."""
