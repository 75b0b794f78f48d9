"""The MTD's compiled functions."""
