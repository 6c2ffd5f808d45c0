"""What is to be imported, read into one list of files."""
