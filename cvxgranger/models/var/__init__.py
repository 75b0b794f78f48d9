"""The two VARs: `classical` and `sparse` are the recipes, and the other files their steps."""

from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.groups import group_test

__all__ = ["fit_var", "group_test"]
