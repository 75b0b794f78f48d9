"""fit_mixed: measurements and labels in one table.

`fitting.py` is the recipe. Its steps work on a `sample`: `order`, `significance`, `doubts`, and
`equations` for the coefficients. `result.py` is what the user gets.
"""
