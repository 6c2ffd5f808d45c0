"""The suites, in the order in which they are run and reported."""

from typing import NamedTuple


class Suite(NamedTuple):
    module: str
    title: str


SUITES = {
    "import": Suite("imports", "Import"),
    "archives": Suite("archives", "Archives"),
    "audit": Suite("audit", "Audit"),
    "many-groups": Suite("many_groups", "Many small groups"),
    "export": Suite("export", "Export"),
    "update": Suite("update", "A one-file update"),
    "s3": Suite("s3", "S3"),
    "ceph": Suite("ceph", "S3, on Ceph"),
    "reads": Suite("reads", "Reads"),
    "growth": Suite("growth", "Growth"),
    "large-file": Suite("large_file", "A large file"),
    "reindex": Suite("reindex", "Reindex"),
    "versions": Suite("versions", "Many versions"),
    "help": Suite("startup", "Start-up"),
    "more-groups": Suite("more_groups", "Growth in groups"),
    "million": Suite("million", "Many files"),
}
