"""Rebuilding the index from our own roots and from mounted ones."""
