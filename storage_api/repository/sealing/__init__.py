"""Keeping events in storage, in a chain of seals that outlives the database."""
