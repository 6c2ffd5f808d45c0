"""The operations of the API, one module per feature. Each lists its own in `OPERATIONS`."""
