"""What the job runner needs to know of a kind of job."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from storage_api.auth.caller import Caller
from storage_api.index.work.deposits import DepositRow
from storage_api.index.work.jobs import Job
from storage_api.model.errors import Fault
from storage_api.model.paths import Links
from storage_api.model.requests import Body
from storage_api.model.seal import NO_FACTS, Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task

R = TypeVar("R", bound=Body)


class Ending(NamedTuple):
    """How a run ended."""

    outcome: bytes | None = None
    errors: Sequence[Fault] = ()
    warnings: Sequence[Fault] = ()
    summary: str | None = ""
    """A sentence for the event log. `None` keeps the job out of it."""
    facts: Facts = NO_FACTS
    """What is sealed in place of that sentence."""


@dataclass(frozen=True)
class Kind(Generic[R]):
    """One kind of job."""

    request: type[R]
    type: str
    """The `type` of its resource."""
    action: str
    """Its name in the event log."""
    admit: Callable[[Repository, Caller, R], str]
    """Checks the caller's grants, and gives the path that the job works on."""
    check: Callable[[Repository, R, str], object]
    """Refuses a request that the repository, as it is now, could not satisfy."""
    heading: Callable[[R], Mapping[str, object]]
    """The fields that the job's resource repeats from the request."""
    run: Callable[[Repository, Caller, R, Task], Ending]
    show: Callable[[bytes | None, str, Links], Mapping[str, object]]
    """The fields that the outcome gives, or their empty values while there is none."""
    on_subtree: bool = False
    """Whether it works on everything under its path, in parallel with each group's own jobs."""
    writes: Callable[[R], bool] = lambda request: False
    """Whether it may make a version, which makes its group `updating`."""
    first_checkpoint: Callable[[Repository, R, str], bytes | None] = lambda *_: None
    """What the job is to remember, from the moment at which it was asked for, of its path."""
    deposits: Callable[[Repository, Caller, R], Collection[DepositRow]] = lambda *_: ()
    """The deposits that it reads or writes, which are kept until it finishes."""
    needs_approval: Callable[[Repository, R], bool] = lambda *_: False
    """Whether it is held until a second person approves it."""
    implied_heading: Callable[[Job], Mapping[str, object]] = lambda job: {}
    """Fields of the job's resource that its stored heading may lack."""
    copies_from: Callable[[Repository, Job], set[str]] = lambda *_: set()
    """The repository paths that it copies from, which not all who see the job may see."""
    names_other_groups: bool = False
    """Whether its outcome lists groups from anywhere that its submitter could see."""
    redact: Callable[[Job, bytes], bytes | None] = lambda *_: None
    """What is left of its outcome for someone from whom either of those is hidden."""
    is_sealed_at_once: bool = False
    """Whether events are sealed as soon as it ends, and not only when that is due."""
