"""A module for each family of pages. Each lists its own in `PAGES`."""
