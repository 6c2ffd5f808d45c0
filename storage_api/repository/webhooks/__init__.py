"""Registering webhooks, and delivering what `index.outbox` has queued."""
