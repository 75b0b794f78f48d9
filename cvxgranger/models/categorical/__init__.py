"""The MTD and the mLTD: `fitting` is their recipe, and the other files its steps."""

from cvxgranger.models.categorical.fitting import fit_mltd, fit_mtd

__all__ = ["fit_mltd", "fit_mtd"]
