"""The four models: from data, through programs and tuning, to a fit."""

from cvxgranger._base.moved import keep_old_paths

keep_old_paths(__name__)
