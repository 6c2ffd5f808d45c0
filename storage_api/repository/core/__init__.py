"""The open repository, its storage roots, and lookups that every operation needs."""
