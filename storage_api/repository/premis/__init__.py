"""A group described in PREMIS 3: its files, what has happened to it, and who did that."""
