"""Programs from real records, on which every solver and verdict is put to the test."""
