"""find_network, in four steps: `measure` the facts, `plan` from them, fit, and `review` the fit."""
