"""Error rates of the tests and the tuning. A function is one seeded draw; `__main__` repeats them."""
