"""Audits by workers in separate processes."""

import threading

from tests.support.audits import stored
from tests.support.processes import eventually
from tests.support.site import succeeded


def test_two_workers_share_an_audit_and_an_import_to_its_group_goes_on(
    installation, new_site, new_place, postgres, s3
):
    url, source = postgres.new_database(), new_place().write({"held": b"1"})
    site = new_site("s3", data=installation.data, database_url=url)
    for name in "abcd":
        site.import_(source, f"top/{name}")
    installation.settings |= {"root": site.root.uri, "database_url": url}
    credentials = installation.add_client("--scope", "admin", "--location", source.uri)
    api = installation.connect(installation.serve(), credentials)
    installation.daemon("worker")
    held, released = [], threading.Event()

    def hold(seen, forward):
        if seen.method == "GET" and seen.key.endswith("/v1/content/held"):
            held.append(seen.key)
            released.wait(60)

    s3.hook = hold
    try:
        # With a rate to keep to, even small copies are leased one at a time.
        job = api.submit("fixity", under="top", bytesPerSecond=10**9)
        # One process reads two at most: one for the job, and one on its audit thread.
        eventually(lambda: len(held) == 3)
        busy = next(n for n in "abcd" if held[0].startswith(stored(site, f"top/{n}").prefix))
        source.write({"more": b"2"})
        api.run("import", archivalGroup=f"top/{busy}", source=source.uri, isUpdate=True)
        assert api.poll(job)["status"] == "running"
    finally:
        released.set()
    assert succeeded(api.wait(job))["copiesChecked"] == 5
    assert len(held) == len(set(held)) == 4


def test_a_worker_finds_damage_unasked(installation, new_site, new_place):
    site = new_site(data=installation.data)
    site.import_(new_place().write({"a": b"alpha"}))
    stored(site).write({"v1/content/a": b"rot"})
    installation.daemon("worker", settings={"root": site.root.uri, "fixity_days": 1e-5})
    eventually(lambda: site.get("group/a")["fixity"]["outcome"] == "corrupt")
