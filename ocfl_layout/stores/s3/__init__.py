"""A store in an S3 bucket. Importing this package loads boto3."""

from ocfl_layout.stores.s3.store import S3Store

__all__ = ["S3Store"]
