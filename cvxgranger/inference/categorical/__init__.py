"""What can be inferred about categorical series."""
