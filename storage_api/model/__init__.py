"""Resources, job bodies, paths and errors. Nothing here does I/O."""
