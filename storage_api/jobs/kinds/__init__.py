"""Each kind of job: how it is admitted, run and shown."""
