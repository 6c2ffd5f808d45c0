"""The commands, one module per feature. Each adds its own to a Typer named `app`."""
