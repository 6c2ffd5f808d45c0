"""The operations of the API, a module for each family. Each lists its own in `OPERATIONS`."""
