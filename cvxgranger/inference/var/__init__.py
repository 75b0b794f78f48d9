"""What can be inferred about a VAR: its tests, orders, dynamics and spectra."""
