"""Private, expiring areas for uploads, and presigned downloads."""
