"""Checking every root at once, so that one that hangs delays nobody for long."""

import logging
import os
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

from ocfl_layout.errors import OcflError
from storage_api.model.errors import RepositoryError
from storage_api.model.roots import RootSpec
from storage_api.repository.core.reserve import disk_usage
from storage_api.repository.core.root_handle import Root

_log = logging.getLogger(__name__)

PATIENCE_SECONDS = 20
"""A root that takes longer than this to show its ids counts as unreachable."""
_SLOW_SECONDS = 1
_LONGEST_REUSE_SECONDS = 30
_S3_REUSE_SECONDS = 5
_STALE_SECONDS = 90


class RootState(NamedTuple):
    """What a check of one root found."""

    spec: RootSpec
    error: str | None = None
    """Why it is unreachable, if it is. This may give its address."""
    disk: os.statvfs_result | None = None


def reuse_seconds(took: float) -> float:
    """How long to use a result again, given how long it took to get. A quick one is not kept."""
    return min(20 * took, _LONGEST_REUSE_SECONDS) if took > _SLOW_SECONDS else 0


class _Probe:
    """One check of one root, on a thread that nobody has to wait for."""

    def __init__(self, root: Root, earlier: "_Probe | None") -> None:
        self.began = self.ended = time.monotonic()
        self.state: RootState | None = None
        self._root, self._done = root, threading.Event()
        is_recent = earlier is not None and self.began - earlier.ended < _STALE_SECONDS
        self._earlier = earlier.state if earlier and is_recent else None
        threading.Thread(target=self._run, name=f"check-{root.name}", daemon=True).start()

    @property
    def has_expired(self) -> bool:
        if not self._done.is_set():
            return False
        at_least = _S3_REUSE_SECONDS if self._root.spec.uri.startswith("s3:") else 0
        return time.monotonic() - self.ended >= max(
            at_least, reuse_seconds(self.ended - self.began)
        )

    def result(self, wait: float) -> RootState:
        """What it found or, if it is still within its time, what the last check did."""
        self._done.wait(max(0, self.began + wait - time.monotonic()))
        waited, spec = time.monotonic() - self.began, self._root.spec
        if state := self.state or (self._earlier if waited < PATIENCE_SECONDS else None):
            return state
        return RootState(
            spec,
            f"{spec.uri} has not answered in {waited:.0f} seconds. Check its server and the "
            "network.",
        )

    def _run(self) -> None:
        root = self._root
        try:
            checked = root.check()
            state = RootState(root.spec, disk=disk_usage(checked.store) if root.is_ours else None)
        except (OcflError, RepositoryError) as error:
            state = RootState(root.spec, str(error))
        except Exception:
            _log.exception("The root '%s' could not be checked", root.name)
            state = RootState(root.spec, "its check failed. See the log.")
        self.ended, self.state = time.monotonic(), state
        self._done.set()


class RootProbes:
    """The latest check of each root. No root is ever checked twice at once."""

    def __init__(self, wait: float = PATIENCE_SECONDS) -> None:
        self._wait = wait
        self._lock = threading.Lock()
        self._latest: dict[RootSpec, _Probe] = {}

    def states(self, roots: Sequence[Root]) -> list[RootState]:
        """The state of each root. This waits until `wait` seconds after its check began."""
        with self._lock:
            for root in roots:
                latest = self._latest.get(root.spec)
                if latest is None or latest.has_expired:
                    self._latest[root.spec] = _Probe(root, latest)
            probes = [self._latest[root.spec] for root in roots]
        return [probe.result(self._wait) for probe in probes]
