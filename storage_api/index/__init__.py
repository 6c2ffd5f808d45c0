"""The database: an index of what storage holds, and the records that storage has no place for."""
