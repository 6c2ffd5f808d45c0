"""Runs long operations as durable jobs, on the job engine or in a command's own process."""
