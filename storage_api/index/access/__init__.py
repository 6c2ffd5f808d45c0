"""Clients, accounts, sessions and the keys that sign links."""
