"""Private, expiring areas to upload to and export to, on S3 or on disk."""
