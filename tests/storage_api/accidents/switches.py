"""Each rule of the design, and a patch that switches it off, to show that the machine can fail."""

import contextvars
from dataclasses import replace

from ocfl_layout.maintenance import Audit, Fence, History, MaintainedRoot, erasure
from storage_api.index.database import now
from storage_api.index.storage import audits
from storage_api.model.purge_record import PurgeRecord
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.root_registry import Roots
from storage_api.repository.editing import purge
from storage_api.repository.objects import sighting, verdict
from storage_api.repository.objects.purged_files.remains import Remains
from storage_api.repository.objects.verdict import Need
from storage_api.repository.reindex import own_roots


def a_root_shows_its_id(monkeypatch):
    """Whatever is at a root's address is taken for that root."""
    monkeypatch.setattr(Roots, "_identify", lambda *arguments: None)


def the_longer_history_is_true(monkeypatch):
    """Only the writable roots say how many versions there are."""

    def judge(sightings, *arguments, **options):
        most = max(s.highest for s in sightings if s.is_writable)
        cut = [
            replace(s, history=s.history[:most], highest=min(s.highest, most)) for s in sightings
        ]
        return verdict.judge(cut, *arguments, **options)

    for module in (sighting, own_roots):
        monkeypatch.setattr(module, "judge", judge)


def diverged_histories_are_both_kept(monkeypatch):
    """A copy with another history is erased, to be replaced."""
    usual = verdict._need

    def need(*arguments):
        found = usual(*arguments)
        return Need.ERASE if found is Need.CHOICE else found

    monkeypatch.setattr(verdict, "_need", need)


def unreadable_stays_a_problem(monkeypatch):
    """A copy with no intact inventory is passed over."""
    usual = sighting.read_history

    def read_history(*arguments):
        history = usual(*arguments)
        return history if history.head or history.is_unfinished else History(None, 0)

    monkeypatch.setattr(sighting, "read_history", read_history)


def unreachable_is_not_absent(monkeypatch):
    """A root that cannot be read is taken to hold nothing."""
    usual = Roots.check_ours

    def check_ours(roots):
        return {name: root for name, root in usual(roots).items() if isinstance(root, CheckedRoot)}

    monkeypatch.setattr(Roots, "check_ours", check_ours)


def a_purge_record_spares_a_later_object(monkeypatch):
    """A record names whatever is at its path."""
    for name in ("covers", "covers_times"):
        monkeypatch.setattr(PurgeRecord, name, lambda record, history: bool(history))


def a_purge_record_hides_its_object(monkeypatch):
    """A record is heeded only by the purge that made it."""
    is_purging = contextvars.ContextVar("is_purging", default=False)
    erase_everywhere = purge._erase_everywhere

    def purging(*arguments, **options):
        context = contextvars.copy_context()
        context.run(is_purging.set, True)
        context.run(erase_everywhere, *arguments, **options)

    def judge(sightings, indexed, purges, **options):
        return verdict.judge(sightings, indexed, purges if is_purging.get() else (), **options)

    monkeypatch.setattr(purge, "_erase_everywhere", purging)
    monkeypatch.setattr(sighting, "judge", judge)


def a_root_is_cleaned_of_a_purged_file(monkeypatch):
    """A copy is given the purge's version, and keeps the bytes."""
    monkeypatch.setattr(Remains, "files", lambda remains, known_paths: {})
    monkeypatch.setattr(Remains, "are_evident", lambda remains: False)
    monkeypatch.setattr(Audit, "strays", lambda audit: [])


def an_eraser_takes_a_last_look(monkeypatch):
    """What was decided earlier is carried out, whatever is there now."""
    usual = Fence.erase

    def erase(fence, record, confirm, **options):
        return usual(fence, record, lambda: confirm() or True, **options)

    monkeypatch.setattr(Fence, "erase", erase)


def an_eraser_needs_a_permit(monkeypatch):
    """No permit is ever revoked."""
    monkeypatch.setattr(erasure.Permit, "_revoke_others", lambda permit: None)
    monkeypatch.setattr(MaintainedRoot, "clear_permits", lambda root: None)


def audits_go_by_request_number(monkeypatch):
    """A copy counts as read if the clock says that it was read since the request."""
    monkeypatch.setattr(audits, "_last_request", lambda connection: int(now(connection)))
