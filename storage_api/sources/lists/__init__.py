"""Checksum lists and sidecars, as the tools of the field write them."""
