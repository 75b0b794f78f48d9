"""Checks of what the tests assume. Each looks at arrays, and words nothing."""
