"""The manual's recovery steps, after which every surviving version must be given again."""

from storage_api.model.errors import RepositoryError
from storage_api.repository.roots import refill
from tests.storage_api.accidents import reader, verbs
from tests.storage_api.accidents.installation import ROOTS
from tests.storage_api.accidents.model import LossError, UnrecoveredError, digests_of, files_of
from tests.storage_api.accidents.run import REFUSALS


def recover(run, reindex_first, preferred):
    """`preferred` is the root whose history is kept, if it has one of those that diverged."""
    run.wake()
    with run.accident():
        for disk in run.disks.values():
            disk.mount(disk.own())
    run.restart()
    main = _find_a_main_root(run)
    if main is None:
        return
    for name, disk in run.disks.items():
        if name != main and not reader.has_a_root_record(disk.read()):
            run.perform(verbs.refill_root, "former-main" if name == "main" else name)
    run.perform(verbs.resume_jobs)
    run.perform(verbs.sweep)
    steps = [(verbs.reindex,), (verbs.verify, True)]
    for step in steps if reindex_first else reversed(steps):
        run.perform(*step)
    _resolve_everything(run, preferred)
    if folders := run.perform(verbs.folders_to_give_up):
        _move_out(run, folders)
        _resolve_everything(run, preferred)
        run.perform(verbs.verify, True)
    _export_everything(run)
    run.judge_claims(run.perform(verbs.verify, False))


def _resolve_everything(run, preferred):
    for path in sorted({*run.listing(), *run.model.paths()}):
        for keep in sorted(ROOTS, key=lambda name: name != preferred):
            run.model.accept_losses(path)
            if run.perform(verbs.resolve, path, keep):
                break


def _move_out(run, folders):
    """The repository gave this advice, so a loss that follows from it is the repository's."""
    before = run.model.surviving()
    prefixes = tuple(f"{folder.removeprefix('file://')}/" for folder in folders)
    with run.accident():
        for disk in run.disks.values():
            tree = disk.own()
            disk.mount(
                {n: tree[n] for n in tree if not f"{disk.place.uri}/{n}".startswith(prefixes)}
            )
    if run.model.surviving() != before:
        raise LossError(f"a version needed one of {folders}")


def _find_a_main_root(run):
    """The disk that is the main root now. With no record on any, nor a database, there is none."""
    recorded = [name for name, disk in run.disks.items() if reader.has_a_root_record(disk.read())]
    if "main" in recorded:
        return "main"
    try:
        refill.recreate_main(run.installation.settings)
    except RepositoryError:
        if not recorded:
            return None
        run.installation.use_as_main(recorded[-1])
        return recorded[-1]
    run.perform(verbs.refill_root, "main")
    return "main"


def _export_everything(run):
    model = run.model
    surviving = model.surviving()
    for path, entry in run.listing().items():
        if entry.is_deleted:
            run.perform(verbs.restore, path)
    listing = run.listing()
    for version in surviving:
        paths = [path for path, entry in listing.items() if version.made in entry.made]
        if not paths:
            raise UnrecoveredError(f"{model.name_of(version)} is not listed")
        if not model.is_tombstone(version):
            exports = [_export(run, path, version) for path in paths]
            trees = [model.without_purged(version, e) for e in exports if isinstance(e, dict)]
            if model.without_purged(version, files_of(version)) not in trees:
                raise UnrecoveredError(f"{model.name_of(version)} is not exported: {exports}")
            run.counts["exports"] += 1


def _export(run, path, version):
    installation = run.installation
    try:
        tree = verbs.export(installation.open(), path, version.name, installation.destination)
    except REFUSALS as error:
        return error
    return digests_of(tree) if isinstance(tree, dict) else tree
