"""Identifying the formats of files, by their signatures in PRONOM."""
