"""An import that is run again, by a person or by a restored database."""

import shutil
from contextlib import contextmanager, suppress

import pytest

from storage_api.jobs import service
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.requests import parse
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.faults import Died, Gate
from tests.support.mounts import adopt, fedora_group
from tests.support.site import succeeded


@pytest.mark.parametrize(
    ("killed_at", "version"), [("/content/first", "v1"), ("inventory.json.sha256", "v2")]
)
@pytest.mark.slow
def test_a_killed_command_that_is_repeated_imports_what_its_source_has_gained(
    installation, new_place, s3, killed_at, version
):
    installation.settings["root"] = new_place("s3").uri
    source, destination = new_place().write({"first": b"1"}), new_place()
    s3.hook = gate = Gate(lambda seen: seen.method == "PUT" and seen.key.endswith(killed_at))
    command = installation.start("import", source.uri, "g")
    gate.wait()
    command.kill()
    command.wait()
    gate.open()
    source.write({"second": b"2"})
    assert installation.json("import", source.uri, "g")["newVersion"] == version
    installation.run("export", "g", destination.uri)
    assert destination.read() == {"first": b"1", "second": b"2"}


@pytest.mark.parametrize("reindexed", [False, True])
def test_a_job_replayed_from_a_backup_makes_no_second_version(
    site, new_site, new_place, tmp_path, reindexed
):
    @contextmanager
    def dying(run):
        raise Died
        yield

    source = new_place().write({"f": b"1"})
    site.import_(source)
    job = {"archivalGroup": "group", "source": source.write({"f": b"2"}).uri, "isUpdate": True}
    with suppress(Died):
        site.run(IMPORT, job, watch=dying)
    site.close()
    backup = shutil.copytree(site.data, tmp_path / "backup")
    assert succeeded(site.resume())["newVersion"] == "v2"
    site.update(new_place().write({"f": b"3"}))

    restored = new_site(site.root, data=backup)
    if reindexed:
        reindex(restored.repo, Progress())
    assert succeeded(restored.resume())["newVersion"] == "v2"
    assert len(restored.get()["versions"]) == 3
    assert restored.export(new_place()) == {"f": b"3"}


def run_and_purge(estate, kind, fields, backup):
    """Returns a backup of the database from when the job was still waiting."""
    site = estate.site
    request = parse(kind.request, fields)
    service.submit(site.repo, site.caller, kind, request, lambda connection, job: None)
    site.close()
    shutil.copytree(site.data, backup)
    succeeded(site.resume())
    estate.delete()
    succeeded(estate.purge())
    return backup


@pytest.mark.parametrize("reindexed", [False, True])
@pytest.mark.parametrize("kind_of_job", [IMPORT, BATCH], ids=["import", "batch"])
def test_a_job_replayed_from_a_backup_does_not_undo_a_purge(
    new_estate, new_site, tmp_path, reindexed, kind_of_job
):
    estate = new_estate()
    site, source = estate.site, estate.new_place().write({"group/f": b"secret"})
    fields = {"archivalGroup": "group", "source": (source / "group").uri}
    fields = {"under": "", "source": source.uri} if kind_of_job is BATCH else fields
    backup = run_and_purge(estate, kind_of_job, fields, tmp_path / "backup")

    restored = new_site(site.root, data=backup)
    if reindexed:
        reindex(restored.repo, Progress())

    assert "has since been purged" in restored.resume()["errors"][0]["message"]
    assert estate.holding() == set()
    restored.import_(source / "group")


@pytest.mark.parametrize("is_update", [False, True], ids=["there already", "updated"])
def test_a_replayed_batch_does_not_bring_back_an_adopted_group(
    new_estate, new_site, tmp_path, is_update
):
    estate, old = new_estate(), {"f": b"old" if is_update else b"secret"}
    mount, site = estate.new_place(), estate.site
    (mount / "x").write(fedora_group("group", old))
    estate.mount(mount)
    succeeded(adopt(site))
    source = estate.new_place().write({"group/f": b"secret"})
    fields = {"under": "", "source": source.uri, "isUpdate": is_update}
    backup = run_and_purge(estate, BATCH, fields, tmp_path / "backup")

    restored = new_site(site.root, data=backup)
    reindex(restored.repo, Progress())

    assert "has since been purged" in restored.resume()["errors"][0]["message"]
    assert estate.holding() == set()
