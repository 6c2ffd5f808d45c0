"""The roots and the copies in them: their audits, replication, problems and purges."""
