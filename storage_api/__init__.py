"""A digital-preservation repository. Use it through its HTTP API and its command line."""
