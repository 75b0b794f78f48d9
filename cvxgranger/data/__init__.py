"""Recordings, their time and their trials, and the lagged designs that programs are made of."""

from cvxgranger._base.moved import keep_old_paths

keep_old_paths(__name__)
