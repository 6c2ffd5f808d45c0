"""Runs the verbs that take a while, durably, on the job engine or in a command's own process."""
