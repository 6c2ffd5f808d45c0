"""What the product does, a module for each verb. Every verb checks its own caller."""
