"""The mLTD.

- `solver.py` alternates gradient and Newton steps until the gap is small.
- `layout.py` arranges a program for the kernels, and turns their Z back into x.
- `newton.py` is Newton's method, and `dual.py` has the lower bounds.
- `kernels/` has the objective (`likelihood`), proximal gradient (`gradient`), and the vector
  instructions that they use (`lanes`).
"""
