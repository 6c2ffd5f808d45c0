"""Identification by workers, one turn at a time."""

import time
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from storage_api.index import tables
from storage_api.repository.core.task import Progress
from storage_api.repository.identification.background import BackgroundIdentification
from storage_api.repository.reindex.rebuild import reindex
from tests.support.audits import stored
from tests.support.formats import NOISE, formats_in, picture, puids_in, wrap_pygfried

JPEG, PNG = picture(), picture("PNG")


def new_worker(site):
    return closing(BackgroundIdentification(site.repo, lambda: None))


def work(worker):
    while worker.take_turn():
        pass


def change(site, statement):
    with site.repo.database.writing() as connection:
        connection.execute(statement)


def waits(site):
    """How many minutes each queued group has to wait."""
    with site.repo.database.reading() as connection:
        due = connection.scalars(sa.select(tables.format_queue.c.due))
        return [round((each - time.time()) / 60) for each in due]


@contextmanager
def statements(site):
    seen, engine = [], site.repo.database._engine

    def listen(connection, cursor, statement, *rest):
        seen.append(statement)

    sa.event.listen(engine, "before_cursor_execute", listen)
    yield seen
    sa.event.remove(engine, "before_cursor_execute", listen)


def test_a_worker_identifies_what_arrives_and_then_looks_only_at_its_queue(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    site.import_(new_place().write({"a.pdf": JPEG}))
    # As in a database from before formats were identified.
    change(site, tables.format_queue.delete())
    with new_worker(site) as worker:
        work(worker)
        first = formats_in(site)["a.pdf"]
        site.update(new_place().write({"a.pdf": JPEG, "b.png": PNG}))
        work(worker)
        reindex(site.repo, Progress())
        work(worker)
        assert puids_in(site) == {"a.pdf": "fmt/43", "b.png": "fmt/11"}
        assert formats_in(site)["a.pdf"] == first
        with statements(site) as seen:
            assert not worker.take_turn()
    assert seen
    assert all("FROM format_queue" in each or "clock_timestamp" in each for each in seen)


def test_a_worker_waits_for_imports_and_keeps_to_its_rate(new_site, new_place):
    site = new_site(fixity_bytes_per_second=len(NOISE) * 100)
    site.import_(new_place().write({"a": NOISE * 60}))
    change(site, tables.jobs.update().values(finished=None, worker="another"))
    with new_worker(site) as worker:
        assert not worker.take_turn()
        assert formats_in(site) == {"a": None}
        change(site, tables.jobs.update().values(finished=tables.jobs.c.created))
        work(worker)
        site.update(new_place().write({"b": NOISE * 61}))
        began = time.monotonic()
        work(worker)
    assert formats_in(site)["b"]
    assert time.monotonic() - began > 0.5


def test_a_file_that_cannot_be_read_is_tried_less_and_less_often(site, new_place):
    site.import_(new_place().write({"a.jpg": JPEG, "b.png": PNG}))
    place = stored(site).write({"v1/content/a.jpg": PNG})
    with new_worker(site) as worker:
        for minutes in (10, 20):
            work(worker)
            assert (puids_in(site), waits(site)) == ({"a.jpg": None, "b.png": "fmt/11"}, [minutes])
            change(site, tables.format_queue.update().values(due=0))
        place.write({"v1/content/a.jpg": JPEG})
        work(worker)
    assert (puids_in(site)["a.jpg"], waits(site)) == ("fmt/43", [])


@pytest.mark.slow
def test_only_newer_signatures_bring_everything_round_again(site, new_place, tmp_path, monkeypatch):
    def tools_after_a_worker_with(pronom):
        wrap_pygfried(tmp_path / str(time.monotonic_ns()), monkeypatch, pronom)
        with new_worker(site) as worker:
            work(worker)
        with site.repo.database.reading() as connection:
            tools = connection.scalars(sa.select(tables.formats.c.tool))
            return sorted(tool.rpartition(" ")[2] for tool in tools)

    site.import_(new_place().write({"a.jpg": JPEG}))
    assert tools_after_a_worker_with(200) == ["v200"]
    assert tools_after_a_worker_with(201) == ["v201"]
    # A worker that has not been upgraded undoes nothing, and its work is done again later.
    site.update(new_place().write({"a.jpg": JPEG, "b.png": PNG}))
    assert tools_after_a_worker_with(200) == ["v200", "v201"]
    assert tools_after_a_worker_with(201) == ["v201", "v201"]
