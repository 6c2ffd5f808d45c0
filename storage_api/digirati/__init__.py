"""The routes that Digirati's client calls, at the top of the host, over the API's operations."""
