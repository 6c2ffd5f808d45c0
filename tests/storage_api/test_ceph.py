"""Whole runs of a real server whose roots, sources and destinations are all on S3."""

import random

import pytest

from storage_api.client import Client
from tests.support.audits import flipped, named, quarantined
from tests.support.ceph import CEPH
from tests.support.judge import assert_valid_root, extract
from tests.support.needs import public_data
from tests.support.places import DiskPlace, S3Place
from tests.support.processes import eventually, refused
from tests.support.site import succeeded

PATH = "Leeds/book"


def in_another_bucket(place):
    return S3Place(place.server, place.server.new_bucket(), place.prefix)


@pytest.mark.slow
def test_a_book_gains_a_version_and_a_replica_on_ceph_and_comes_out_byte_for_byte(
    installation, new_place
):
    first = DiskPlace(public_data("leeds-book")).read()
    first["objects/film.bin"] = random.Random(1).randbytes(20_000_000)
    second = {**first, "10315.METS.xml": b"<mets/>", "objects/notes.txt": b"rescanned"}
    del second["objects/372705s_004.jpg"]
    versions = {"v1": first, "v2": second}
    root = new_place("ceph")
    outside, replica = in_another_bucket(root), in_another_bucket(root)
    installation.settings["root"] = root.uri
    credentials = installation.add_client("--scope", "admin", "--location", outside.uri)
    installation.run("root", "add", "offsite", replica.uri, "--replica")
    api = installation.connect(installation.serve(), credentials)

    for name, tree in versions.items():
        source = (outside / name).write(tree)
        job = api.run("import", archivalGroup=PATH, source=source.uri, isUpdate=name != "v1")
        assert job["newVersion"] == name
    api.run("replication")

    group = api.resource(PATH)
    copies = [(copy["root"], copy["current"]) for copy in group["copies"]]
    assert copies == [("main", True), ("offsite", True)]
    for name, tree in versions.items():
        destination = outside / f"out-{name}"
        api.run("export", archivalGroup=PATH, destination=destination.uri, sourceVersion=name)
        assert destination.read() == tree
        assert extract(replica, group["origin"], name) == tree
    assert (replica / group["origin"]).read() == (root / group["origin"]).read()
    assert (assert_valid_root(root), assert_valid_root(replica)) == (2, 2)
    assert [root.server.uploads(place.bucket) for place in (root, replica, outside)] == [[]] * 3


class Life:
    """The stages of one group's life, in a root with a replica. Each checks its own outcome."""

    def __init__(self, installation, new_place, kind):
        self.installation, self.new_place = installation, new_place
        self.root, self.outside, self.deposits = (new_place(kind) for _ in range(3))
        self.replica = in_another_bucket(self.root)
        installation.settings |= {"root": self.root.uri, "deposits": self.deposits.uri}
        grants = "--scope", "admin", "--scope", "purge", "--location", self.outside.uri
        self.credentials = installation.add_client(*grants)
        installation.run("root", "add", "offsite", self.replica.uri, "--replica")
        self._serve()

    def _serve(self):
        self.server = self.installation.serve()
        self.api = self.installation.connect(self.server, self.credentials)

    def arrive_by_deposit(self, tree):
        with Client(self.server.url, *self.credentials) as client:
            deposit = client.create_deposit()
            client.upload(deposit, self.new_place().write(tree).path)
            sizes = {file["path"]: file["size"] for file in client.deposit_files(deposit)}
            assert sizes == {path: len(data) for path, data in tree.items()}
            assert client.wait(client.start_import(PATH, deposit["location"]))["newVersion"] == "v1"
            client.delete_deposit(deposit)
        assert self.deposits.names() == []
        self.origin = self.api.resource(PATH)["origin"]

    def be_updated_by_a_server_that_is_killed(self, tree):
        source, work = (self.outside / "v2").write(tree), self.root / "extensions/storage-api"
        job = self.api.submit("import", archivalGroup=PATH, source=source.uri, isUpdate=True)
        eventually(lambda: any("/v2/content/" in name for name in work.names()))
        self.server.kill()
        self.server.wait()
        assert "v2/inventory.json" not in (self.root / self.origin).names(), "killed too late"

        self._serve()
        assert succeeded(self.api.wait(job))["newVersion"] == "v2"
        assert [v["ocflVersion"] for v in self.api.resource(PATH)["versions"]] == ["v1", "v2"]

    def be_replicated(self):
        self.api.run("replication")
        assert (self.replica / self.origin).read() == (self.root / self.origin).read()
        assert (assert_valid_root(self.root), assert_valid_root(self.replica)) == (2, 2)

    def be_damaged_and_repaired(self, corrupt, missing):
        main, offsite = self.root / self.origin, self.replica / self.origin
        intact = main.read()
        main.write({corrupt: flipped(intact[corrupt])})
        offsite.remove(missing)
        damage = {("main", corrupt, "corrupt"), ("offsite", missing, "missing")}
        assert named(self.api.wait(self.api.submit("fixity"))["problems"]) == damage
        assert named(self.api.run("fixity", repair=True)["repaired"]) == damage
        assert main.read() == offsite.read() == intact
        assert flipped(intact[corrupt]) in quarantined(self.root)

    def be_exported(self, version, tree):
        destination = self.outside / f"out-{version}"
        self.api.run(
            "export", archivalGroup=PATH, destination=destination.uri, sourceVersion=version
        )
        assert destination.read() == tree

    def be_purged(self, text):
        url = f"/api/repository/{PATH}"
        self.api.delete(url).raise_for_status()
        purge = self.api.delete(url, params={"purge": "true", "reason": "A court order"})
        succeeded(self.api.wait(purge.raise_for_status().json()))
        refused(self.api.get(url, params={"version": "v1"}), 404, "not_found")
        for place in (self.root, self.replica):
            assert (place / self.origin).names() == []
            assert [name for name, data in place.read().items() if text in data] == []
            assert place.server.uploads(place.bucket) == []
            assert assert_valid_root(place) == 1


@pytest.mark.parametrize("kind", ["s3", CEPH])
@pytest.mark.slow
def test_a_deposit_survives_a_killed_server_and_damage_until_it_is_purged(
    installation, new_place, kind
):
    film = b"secret film" + random.Random(2).randbytes(9 * 2**20)
    first = {"note.txt": b"secret note", "reels/film.bin": film}
    # Enough files that the import is still staging them when the server is killed.
    second = first | {f"pages/{number}.txt": b"secret page %d" % number for number in range(100)}

    life = Life(installation, new_place, kind)
    life.arrive_by_deposit(first)
    life.be_updated_by_a_server_that_is_killed(second)
    life.be_replicated()
    life.be_damaged_and_repaired(corrupt="v1/content/reels/film.bin", missing="v1/content/note.txt")
    life.be_exported("v1", first)
    life.be_exported("v2", second)
    life.be_purged(b"secret")
