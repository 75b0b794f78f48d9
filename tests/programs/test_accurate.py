from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cvxgranger.programs.accurate import minus_product
from cvxgranger.testing.common import generators


@given(generators, st.integers(1, 70), st.sampled_from([0, 12]))
def test_a_product_keeps_its_digits_when_all_of_it_cancels(rng, size, spread):
    units = 10.0 ** rng.integers(-spread, spread + 1, size)
    A, B = rng.normal(size=(2, size)) / units, rng.normal(size=(size, 3)) * units[:, None]
    C = A @ B
    rational = np.vectorize(Fraction, otypes=[object])
    exact = (rational(C) - rational(A) @ rational(B)).astype(float)
    np.testing.assert_allclose(minus_product(C, A, B), exact, rtol=1e-15, atol=size * 1e-27)
