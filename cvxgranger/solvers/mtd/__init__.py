"""The convex MTD."""
