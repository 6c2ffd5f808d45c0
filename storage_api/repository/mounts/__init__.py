"""Other systems' storage roots, served in place and never written to."""
