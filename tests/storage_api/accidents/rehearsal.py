"""A copy of the whole installation, in which an operator practises purging."""

from contextlib import suppress

from storage_api.repository.core.task import Progress
from storage_api.repository.roots import admin
from tests.storage_api.accidents import verbs
from tests.storage_api.accidents.installation import PATHS, ROOTS
from tests.storage_api.accidents.run import REFUSALS


def rehearse_purges(installation):
    """The trees of the copy's roots, or `None` if none can be made. The original is unchanged."""
    disks = installation.disks.values()
    if any(disk.away is not None or "storage-api.json" not in disk.own() for disk in disks):
        return None
    moment, settings = installation.moment(), installation.settings
    spares = {name: installation.spare_disk(name) for name in ROOTS}
    for name, spare in spares.items():
        spare.mount(moment.trees[name])
    installation.settings = settings.model_copy(update={"root": spares["main"].place.uri})
    trees = None
    with suppress(*REFUSALS):
        repo = installation.open()
        if repo.roots.listed.original:
            _purge_everything(repo, spares)
            trees = {name: spare.read() for name, spare in spares.items()}
    installation.settings = settings
    if trees is None:
        installation.go_back_to(moment)
    installation.database_file.load(moment.database)
    return trees


def _purge_everything(repo, spares):
    for name in ROOTS[1:]:
        moved = repo.roots.named(name).spec.model_copy(
            update={"uri": f"file://{spares[name].place.uri}"}
        )
        admin.set_address(repo, verbs.OPERATOR, moved, Progress())
    for path in PATHS:
        with suppress(*REFUSALS):
            verbs.delete(repo, path)
            verbs.purge(repo, path)
