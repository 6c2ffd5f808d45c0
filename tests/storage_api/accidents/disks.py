"""The disks and the database of an installation, read and changed without the product's help."""

import shutil
import sqlite3
from contextlib import closing


class Disk:
    """One root's place, in a folder or a bucket, and what is or is not mounted there."""

    def __init__(self, place):
        self.place = place
        self.away = None
        """The tree of the root's own disk, while that is not mounted."""
        self.stand_in = None
        """What is in its place meanwhile: nothing, or a stranger's tree."""
        self._by_etag = {}

    def own(self):
        """The tree of the root's own disk, wherever that is."""
        return self.read() if self.away is None else self.away

    def unmount(self, stand_in):
        self.away, self.stand_in = self.own(), stand_in
        self.show(stand_in)

    def mount(self, tree):
        self.away = self.stand_in = None
        self.show(tree)

    def read(self):
        """The tree that is at the root's address."""
        place = self.place
        if place.kind == "disk":
            return place.read()
        client, tree = place.server.client, {}
        listed = client.list_objects_v2(Bucket=place.bucket, Prefix=place.prefix + "/")
        assert not listed["IsTruncated"]
        for entry in listed.get("Contents", []):
            key, etag = entry["Key"], entry["ETag"]
            if etag not in self._by_etag:
                self._by_etag[etag] = client.get_object(Bucket=place.bucket, Key=key)["Body"].read()
            tree[key.removeprefix(place.prefix + "/")] = self._by_etag[etag]
        return tree

    def show(self, tree):
        """Make this the tree at the root's address."""
        place, before = self.place, self.read()
        if place.kind == "s3":
            place.remove(*before.keys() - tree.keys())
            place.write({name: data for name, data in tree.items() if before.get(name) != data})
            return
        place.path.mkdir(parents=True, exist_ok=True)
        if before != tree:
            for child in place.path.iterdir():
                shutil.rmtree(child) if child.is_dir() else child.unlink()
            place.write(tree)


class DatabaseFile:
    """A SQLite file, which is copied and replaced through SQLite so that it can stay open."""

    def __init__(self, path):
        self._path = path

    def dump(self):
        with closing(sqlite3.connect(self._path)) as connection:
            return connection.serialize()

    def load(self, dump):
        with closing(sqlite3.connect(":memory:")) as source:
            # These two bytes of the header ask for a write-ahead log, which memory cannot have.
            source.deserialize(dump[:18] + b"\1\1" + dump[20:])
            with closing(sqlite3.connect(self._path)) as connection:
                source.backup(connection)

    def purge_records(self):
        with closing(sqlite3.connect(self._path)) as connection:
            return [text for (text,) in connection.execute("SELECT record FROM purges")]
