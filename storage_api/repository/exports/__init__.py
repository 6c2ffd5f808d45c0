"""Export: copying a version's files out, plain or as a bag."""
