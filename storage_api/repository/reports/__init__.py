"""Reports on a subtree: its files, their formats, and their fixity."""
