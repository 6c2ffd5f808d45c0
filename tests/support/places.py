"""A folder or an S3 prefix that tests fill and read by their own means, not the product's.

A tree is a dictionary of bytes by path. A path that ends in `/` is an empty folder.
"""

import os
import shutil
from pathlib import Path
from urllib.parse import unquote


class DiskPlace:
    kind, server = "disk", None

    def __init__(self, path):
        self.path = Path(path)
        self.uri = str(self.path)

    def __truediv__(self, name):
        return DiskPlace(self.path / name)

    def write(self, tree):
        for name, data in tree.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            if name.endswith("/"):
                (self.path / name).mkdir(exist_ok=True)
            else:
                (self.path / name).write_bytes(data)
        return self

    def read(self):
        tree = {}
        for folder, folders, files in os.walk(self.path):
            inner = os.path.relpath(folder, self.path)
            prefix = "" if inner == "." else inner + "/"
            tree |= {prefix + name: Path(folder, name).read_bytes() for name in files}
            if prefix and not files and not folders:
                tree[prefix] = b""
        return tree

    def remove(self, *names):
        for name in names:
            (self.path / name).unlink()

    def clear(self):
        shutil.rmtree(self.path, ignore_errors=True)
        return self


class S3Place:
    kind = "s3"

    def __init__(self, server, bucket, prefix):
        self.server, self.bucket, self.prefix = server, bucket, prefix
        self.uri = f"s3://{bucket}/{prefix}"

    def __truediv__(self, name):
        return S3Place(self.server, self.bucket, f"{self.prefix}/{name}")

    def write(self, tree, **headers):
        for name, data in tree.items():
            key = f"{self.prefix}/{name}"
            self.server.client.put_object(Bucket=self.bucket, Key=key, Body=data, **headers)
        return self

    def read(self):
        get = self.server.client.get_object
        return {
            name: get(Bucket=self.bucket, Key=f"{self.prefix}/{name}")["Body"].read()
            for name in self.names()
        }

    def names(self):
        pages = self.server.client.get_paginator("list_objects_v2").paginate(
            Bucket=self.bucket, Prefix=self.prefix + "/"
        )
        return [
            o["Key"][len(self.prefix) + 1 :] for page in pages for o in page.get("Contents", [])
        ]

    def remove(self, *names):
        for name in names:
            self.server.client.delete_object(Bucket=self.bucket, Key=f"{self.prefix}/{name}")

    def clear(self):
        keys = [{"Key": f"{self.prefix}/{name}"} for name in self.names()]
        for start in range(0, len(keys), 1000):
            self.server.client.delete_objects(
                Bucket=self.bucket, Delete={"Objects": keys[start : start + 1000]}
            )
        return self


def read_uri(uri, s3):
    """The bytes at a `file://` or `s3://` URI."""
    if uri.startswith("file://"):
        return Path(unquote(uri.removeprefix("file://"))).read_bytes()
    bucket, _, key = uri.removeprefix("s3://").partition("/")
    return s3.client.get_object(Bucket=bucket, Key=unquote(key))["Body"].read()
