"""Changes that bring no files: create, patch, delete, restore and purge."""
