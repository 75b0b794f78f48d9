"""From cells to series in time: the header, each column's role, and the order of the rows."""
