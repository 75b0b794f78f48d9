"""The saved formats, field by field, and their migrations. Plain records go in and come out."""
