"""Strategies that every kind of program needs."""

import numpy as np
from hypothesis import strategies as st

# Hypothesis chooses a problem's shape and its faults; a seeded generator fills in the numbers.
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)

# From none at all, through barely felt, to more than enough to empty the network.
penalty_weights = st.sampled_from([0.03, 0.0, 0.01, 0.1, 1e-3, 0.3, 1e-5, 3e-3, 3.0])
