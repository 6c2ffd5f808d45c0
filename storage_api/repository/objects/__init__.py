"""Loading, committing and recovering one OCFL object."""
