"""Reading a source, of whichever kind it is."""

from collections.abc import Sequence
from typing import NamedTuple

from ocfl_layout.stores import Entry
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import PathLimits, last_name
from storage_api.sources.archives.archive import Archive, UnpackLimits
from storage_api.sources.bag import looks_like_bag, read_bag
from storage_api.sources.checksums import GivenList, declare_checksums, declare_sidecars
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import intake_of
from storage_api.sources.found import find_checksums
from storage_api.sources.intake import Intake, Source
from storage_api.sources.names import is_litter
from storage_api.sources.tag_files import DECLARATION, invalid


class Delivery(NamedTuple):
    """A folder, an archive or a single file, with what it holds in order of key."""

    uri: str
    store: Source
    entries: Sequence[Entry]
    sidecars: Sequence[GivenList] = ()
    """Those that lie beside an archive or a single file."""


def read_source(
    delivery: Delivery,
    job: ImportJob,
    lists: Sequence[GivenList],
    limits: PathLimits,
    unpacking: UnpackLimits,
) -> Intake:
    """What a delivery holds, and what its checksums say of each file."""
    uri, store, entries, sidecars = delivery
    exclusions = Exclusions(job.exclude or ())
    top = _top_of_bag(delivery, job, exclusions)
    if top is None:
        intake = intake_of(store, entries, limits, exclusions)
    else:
        inside = [entry for entry in entries if entry.key.startswith(top)] if top else entries
        intake = read_bag(store, inside, limits, exclusions, top)
        if top:
            _leave_out_the_rest(intake, entries, top, exclusions)
    if isinstance(store, Archive):
        intake.warnings += store.warnings
    if intake.faults:
        return intake
    if not intake.files:
        what = "only excluded files" if intake.excluded else "no payload files"
        what = what if intake.excluded or top is not None else "no files"
        raise RepositoryError(Code.SOURCE_EMPTY, f"The source {uri} holds {what}.")
    used = declare_checksums(intake, store, lists, exclusions) if lists else set()
    given = {each.store.uri(each.entry.key) for each in lists}
    if sidecars := [each for each in sidecars if each.store.uri(each.entry.key) not in given]:
        declare_sidecars(intake, store, sidecars, binding=job.binds_found_checksums)
    find_checksums(
        intake, entries, top, exclusions, unpacking, binding=job.binds_found_checksums, used=used
    )
    return intake


def _top_of_bag(delivery: Delivery, job: ImportJob, exclusions: Exclusions) -> str | None:
    """The folder that is to be read as a bag, with a slash unless it is the top. `None` if none."""
    entries = delivery.entries
    if job.format == "files" or not (job.format or delivery.uri == delivery.store.uri()):
        return None
    if looks_like_bag(entries):
        return ""
    if job.format or isinstance(delivery.store, Archive):
        wanted = (
            e.key + "/" * (e.kind == "folder")
            for e in entries
            if not (is_litter(e.key) or exclusions.cover(e.key, is_folder=e.kind == "folder"))
        )
        tops = {"".join(key.partition("/")[:2]) for key in wanted}
        if len(tops) == 1 and (top := tops.pop()).endswith("/") and looks_like_bag(entries, top):
            return top
    if not job.format:
        return None
    if below := next((e.key for e in entries if last_name(e.key) == DECLARATION), None):
        cause = f"the source has none at its top. {below} is a bag's, but lies beside other things"
        cause += ", or too deep. Make that bag's folder the source."
        raise invalid(DECLARATION, cause)
    return ""


def _leave_out_the_rest(
    intake: Intake, entries: Sequence[Entry], top: str, exclusions: Exclusions
) -> None:
    """Only what is excluded, or what Finder and Explorer leave, can lie beside a bag's folder."""
    beside = [e.key for e in entries if e.kind != "folder" and not e.key.startswith(top)]
    intake.excluded += map(printable, beside)
    if litter := [key for key in beside if not exclusions.cover(key)]:
        cause = f"it lies outside the bag, and was left out, as were {len(litter) - 1:,} like it."
        cause = cause if litter[1:] else "it lies outside the bag, and was left out."
        intake.warnings.append(Fault.at(litter[0], "outside_bag", cause))
