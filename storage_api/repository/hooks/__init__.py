"""Webhooks: registering them, and delivering what `index.outbox` has queued."""
