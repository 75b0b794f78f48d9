"""The sparse VAR's compiled functions."""
