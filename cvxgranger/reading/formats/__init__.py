"""From a file's bytes to cells or arrays."""
