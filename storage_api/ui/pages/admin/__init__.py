"""The pages for people, clients, webhooks, locks and quotas."""
