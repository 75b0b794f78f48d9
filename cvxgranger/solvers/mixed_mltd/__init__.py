"""The mLTD on a real design."""
