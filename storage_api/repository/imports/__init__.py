"""Import: making the next version of a group from a source."""
