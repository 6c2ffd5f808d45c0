"""Pictures, text and line differences of stored files, for people to look at."""
