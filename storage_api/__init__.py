"""A digital-preservation repository. Use it through its HTTP API and its command line.

From Python, `storage_api.client` is public, with the types that it names. The rest is private,
and may change.
"""
