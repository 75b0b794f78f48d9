"""The mLTD's compiled functions."""
