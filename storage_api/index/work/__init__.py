"""Jobs, the workers that run them, and the deposits that they read."""
