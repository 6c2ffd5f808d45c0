from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from ocfl_layout.stores.parallel import for_each
from storage_api.index import tables
from storage_api.index.database import Database
from storage_api.index.key_values import read_value, write_value
from storage_api.model.errors import RepositoryError
from tests.support.postgres import free_port


@pytest.fixture
def url(database_url, tmp_path):
    return database_url or f"sqlite:///{tmp_path}/index.sqlite"


def test_the_migrations_build_exactly_the_tables(url):
    with closing(Database(url)) as database, database.reading() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == tables.REVISION
        assert compare_metadata(context, tables.metadata) == []


def test_many_can_open_a_new_database_at_once(url):
    def use(number):
        with closing(Database(url)) as database, database.writing() as connection:
            write_value(connection, f"n{number}", "x")

    for_each(range(6), use)
    with closing(Database(url)) as database, database.reading() as connection:
        assert connection.scalar(sa.select(sa.func.count()).select_from(tables.facts)) == 6


def test_a_transaction_that_fails_leaves_nothing(url):
    def fail(database):
        with database.writing() as connection:
            write_value(connection, "half", "done")
            raise ZeroDivisionError

    with closing(Database(url)) as database:
        with pytest.raises(ZeroDivisionError):
            fail(database)
        with database.reading() as connection:
            assert read_value(connection, "half") is None


def test_a_database_from_a_newer_release_is_refused(url):
    with closing(Database(url)) as database, database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(RepositoryError, match="newer"):
        Database(url)


def test_a_database_that_is_down_is_reported_without_its_password():
    with pytest.raises(RepositoryError, match="cannot be used") as failure:
        Database(f"postgresql://user:hunter2@127.0.0.1:{free_port()}/none")
    assert "hunter2" not in failure.value.message


def test_a_file_is_indexed_once_for_all_the_versions_that_it_lives_in(
    new_site, new_place, database_url
):
    site, source = new_site(database_url=database_url), new_place().write({"kept": b"k"})
    for number in range(5):
        site.import_(source.write({"edited": bytes([number])}), isUpdate=number > 0)
    with site.repo.database.reading() as connection:
        assert sorted(connection.scalars(sa.select(tables.entries.c.path))) == ["edited"] * 5 + [
            "kept"
        ]
