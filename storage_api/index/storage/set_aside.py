"""What a database keeps of a repository that it no longer indexes."""

from collections import defaultdict
from typing import NamedTuple

import orjson
import sqlalchemy as sa

from storage_api.index import queries
from storage_api.index.key_values import read_value, write_value
from storage_api.index.storage import roots
from storage_api.index.storage.root_problems import RootProblem
from storage_api.index.tables import facts, objects, purges, root_problems, versions
from storage_api.model.roots import Role

_SET_ASIDE = "set aside "
_UNLISTED = "unlisted "


class SetAside(NamedTuple):
    """Rows of texts."""

    purges: list[list[str]]
    """A job, an object's folder, and the record."""
    versions: list[list[str]]
    """An object's folder, its path, and the time of its head or of a version that was lost."""
    mount_losses: list[list[str]]
    """The fields of each open problem about what a mount has lost."""


def keep(connection: sa.Connection) -> list[str]:
    """Set aside what is known of the repository that is indexed. Returns its objects' paths."""
    repository = read_value(connection, roots.INDEXED_REPOSITORY) or ""
    kept, listed = read(connection, repository), roots.read_list(connection)
    mounts = [spec.name for spec in listed.roots if spec.role is Role.MOUNT] if listed else []
    heads = sa.select(objects.c.object_root, objects.c.path, versions.c.made).join(
        versions, queries.AT_HEAD
    )
    at = root_problems.c
    losses = sa.select(at.key, at.path, at.made).where(at.made.is_not(None), at.root.not_in(mounts))
    records = sa.select(purges.c.job, purges.c.object_root, purges.c.record)
    kept.purges.extend(map(list, connection.execute(records)))
    for statement in (heads.where(objects.c.root.not_in(mounts)), losses):
        for key, path, times in connection.execute(statement):
            kept.versions.extend([key, path, made] for made in times.split())
    lost = sa.select(*queries.columns(root_problems, RootProblem)).where(at.made.is_not(None))
    kept.mount_losses.extend(map(list, connection.execute(lost.where(at.root.in_(mounts)))))
    write_value(connection, _SET_ASIDE + repository, orjson.dumps(tuple(kept)).decode())
    dropped = sorted({path for _, path, _ in kept.versions})
    if dropped:
        summary = orjson.dumps([dropped[0], len(dropped)]).decode()
        write_value(connection, _UNLISTED + repository, summary)
    return dropped


def unlisted(connection: sa.Connection) -> list[tuple[str, int]]:
    """For each repository that nobody has given up, its first object and how many it has."""
    statement = sa.select(facts.c.value).where(facts.c.name.startswith(_UNLISTED))
    return sorted((path, count) for path, count in map(orjson.loads, connection.scalars(statement)))


def give_up(connection: sa.Connection) -> bool:
    """Accept that they are not listed, and say whether there were any."""
    return connection.execute(facts.delete().where(facts.c.name.startswith(_UNLISTED))).rowcount > 0


def read(connection: sa.Connection, repository: str) -> SetAside:
    """What is set aside of a repository, if anything is."""
    kept = orjson.loads(read_value(connection, _SET_ASIDE + repository) or "[]")
    return SetAside(*kept, *([] for _ in SetAside._fields[len(kept) :]))


def absent_versions(connection: sa.Connection, repository: str) -> list[tuple[str, str, str]]:
    """Each object that lacks a version that was set aside, with the times of those versions."""
    wanted = read(connection, repository).versions
    indexed = sa.select(objects.c.path, versions.c.made).join(
        versions, versions.c.object == objects.c.id
    )
    present = set(map(tuple, connection.execute(indexed))) if wanted else set()
    absent = defaultdict(set)
    for key, path, made in wanted:
        if (path, made) not in present:
            absent[key, path].add(made)
    return [(key, path, " ".join(sorted(times))) for (key, path), times in absent.items()]


def drop(connection: sa.Connection, repository: str) -> None:
    """Forget it, once it is part of the index again."""
    write_value(connection, _SET_ASIDE + repository, None)
    write_value(connection, _UNLISTED + repository, None)
