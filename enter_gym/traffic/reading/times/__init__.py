"""From the cells of a time to instants."""
