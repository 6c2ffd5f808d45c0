"""Audits, repairs, validation and the fixity report."""
