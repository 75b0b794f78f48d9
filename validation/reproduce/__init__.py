"""The three papers' experiments, one module each.

A module has `tasks(size)`, the settings of its seeded draws; `draw(rng, **settings)`, which returns
rows of results; `figures(table)`; and `claims(table)`. Its docstring states what the paper leaves
open, and how we fixed it.
"""
