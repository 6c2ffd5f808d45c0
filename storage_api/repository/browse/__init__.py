"""Reads from the index: resources, history, search, statistics and events."""
