"""The saved formats, field by field, and their migrations. A fit goes in and out as a plain record."""
