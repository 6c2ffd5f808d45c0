"""Looking after objects that exist: audit, repair, erasure and discovery."""
