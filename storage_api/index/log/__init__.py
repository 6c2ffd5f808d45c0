"""What has happened: events, their seals, the activity stream and webhooks."""
