"""Tests, corrections and diagnostics: arrays in, arrays out."""
