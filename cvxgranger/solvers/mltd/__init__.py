"""The mLTD."""
