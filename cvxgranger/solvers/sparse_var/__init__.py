"""The sparse VAR."""
