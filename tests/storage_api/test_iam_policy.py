"""The IAM policy of the deployment page, enforced by Ceph as bucket policies for a second user."""

import json
import random
import re

import pytest
from botocore.exceptions import ClientError

from storage_api.client import Client
from tests.support.judge import assert_valid_root
from tests.support.needs import PROJECT
from tests.support.places import S3Place

pytestmark = pytest.mark.slow

PAGE = PROJECT / "docs" / "deployment.md"
ARN = "arn:aws:s3:::"
FIRST = {"a.txt": b"secret", "d/large.bin": random.Random(1).randbytes(9 * 2**20)}
SECOND = {**FIRST, "a.txt": b"secret, revised"}


def documented_statements():
    blocks = re.findall(r"```json\n(.*?)```", PAGE.read_text(), re.DOTALL)
    (policy,) = (json.loads(block) for block in blocks if '"Statement"' in block)
    return policy["Statement"]


def further_statements(task, prefix):
    """What the page's table adds for a task, each row on a prefix or on that prefix's bucket."""
    rows = re.findall(rf"^\| {task} \| (`s3:.*?) \| (.*) \|$", PAGE.read_text(), re.MULTILINE)
    assert rows, f"the page lists no actions for {task}"
    bucket = prefix.partition("/")[0]
    return [
        {
            "Effect": "Allow",
            "Action": re.findall(r"`(s3:\w+)`", actions),
            "Resource": [ARN + (bucket if on.startswith("The bucket") else f"{prefix}/*")],
        }
        for actions, on in rows
    ]


class Buckets:
    """The page's two buckets, which belong to Ceph's owner."""

    def __init__(self, ceph):
        self._ceph = ceph
        self._names = {name: ceph.new_bucket() for name in ("preservation", "transfer")}
        self.root = S3Place(ceph, self._names["preservation"], "ocfl")
        self.sources, self.exports, self.deposits = (
            S3Place(ceph, self._names["transfer"], prefix) for prefix in ("in", "out", "deposits")
        )

    def grant(self, statements):
        """Give each bucket the statements that concern it, with the guest as their principal."""
        principal = {"AWS": [self._ceph.guest.arn]}
        for documented, real in self._names.items():
            own = [self._inspection(real)]
            for statement in statements:
                resources = [
                    arn.replace(ARN + documented, ARN + real)
                    for arn in statement["Resource"]
                    if arn.startswith(ARN + documented)
                ]
                if resources:
                    own.append({**statement, "Principal": principal, "Resource": resources})
            policy = json.dumps({"Version": "2012-10-17", "Statement": own})
            self._ceph.client.put_bucket_policy(Bucket=real, Policy=policy)

    def _inspection(self, bucket):
        """On Ceph an object belongs to its writer, so the tests must be allowed to read it."""
        return {
            "Effect": "Allow",
            "Principal": {"AWS": [self._ceph.owner.arn]},
            "Action": ["s3:GetObject"],
            "Resource": [f"{ARN}{bucket}/*"],
        }


@pytest.fixture
def buckets(ceph, installation, monkeypatch):
    """Buckets under the documented policy. The installation has only the guest's keys."""
    made = Buckets(ceph)
    made.grant(documented_statements())
    for name, value in {"AWS_ENDPOINT_URL": ceph.url, **ceph.guest.variables}.items():
        monkeypatch.setenv(name, value)
    installation.settings["root"] = made.root.uri
    return made


def test_the_policy_allows_imports_and_exports_but_not_deleting_what_is_committed(
    installation, buckets, ceph
):
    installation.run("import", (buckets.sources / "v1").write(FIRST).uri, "book")
    installation.run("import", (buckets.sources / "v2").write(SECOND).uri, "book", "--update")
    for name, tree in {"v1": FIRST, "v2": SECOND}.items():
        installation.run("export", "book", (buckets.exports / name).uri, "--version", name)
        assert (buckets.exports / name).read() == tree

    stored = buckets.root / installation.json("show", "book")["origin"]
    for name in stored.names():
        with pytest.raises(ClientError, match="AccessDenied"):
            ceph.guest_client.delete_object(Bucket=stored.bucket, Key=f"{stored.prefix}/{name}")
    assert assert_valid_root(buckets.root) == 1
    assert ceph.uploads(buckets.root.bucket) == ceph.uploads(buckets.exports.bucket) == []


def test_the_further_actions_for_a_purge_are_enough(installation, buckets):
    buckets.grant(documented_statements() + further_statements("Purge", "preservation/ocfl"))
    installation.run("import", buckets.sources.write(FIRST).uri, "book")
    installation.run("delete", "book")
    installation.run("purge", "book", "--reason", "A court order")
    assert [name for name, data in buckets.root.read().items() if b"secret" in data] == []
    assert assert_valid_root(buckets.root) == 0


def test_the_further_actions_for_deposits_are_enough(installation, buckets, new_place, ceph):
    buckets.grant(documented_statements() + further_statements("Deposits", "transfer/deposits"))
    installation.settings["deposits"] = buckets.deposits.uri
    credentials = installation.add_client("--scope", "read", "--scope", "write")
    with Client(installation.serve().url, *credentials) as client:
        deposit = client.create_deposit()
        client.upload(deposit, new_place().write(FIRST).path)
        client.wait(client.start_import("book", deposit["location"]))
        client.delete_deposit(deposit)
    assert (buckets.deposits.names(), ceph.uploads(buckets.deposits.bucket)) == ([], [])
    installation.run("export", "book", buckets.exports.uri)
    assert buckets.exports.read() == FIRST
