"""Tests of an edge whose ends may be measurements or labels."""
