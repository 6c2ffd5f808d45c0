"""Adding, checking and mounting storage roots; replication and migration."""
