"""Tests, corrections and diagnostics: arrays in, arrays out."""

from cvxgranger._base.moved import keep_old_paths

keep_old_paths(__name__)
