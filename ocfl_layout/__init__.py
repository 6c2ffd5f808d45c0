"""OCFL 1.1 on disk and on S3, with commits that survive crashes and rival writers.

The names here, in `ocfl_layout.errors`, in `ocfl_layout.stores` and `ocfl_layout.stores.s3.S3Store`
are public. The rest is private, and may change.
"""

from ocfl_layout.commit.attempt import Attempt
from ocfl_layout.commit.new_version import Listed, NewVersion
from ocfl_layout.inventory import Inventory, User, Version
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.root import StorageRoot
from ocfl_layout.stores import Store, open_store

__all__ = [
    "Attempt",
    "Head",
    "Inventory",
    "Listed",
    "NewVersion",
    "OcflObject",
    "StorageRoot",
    "Store",
    "User",
    "Version",
    "open_store",
]
