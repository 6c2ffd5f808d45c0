"""What the product does, a package for each area. Every operation checks its own caller."""
