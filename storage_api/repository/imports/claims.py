"""Judging what checksum lists say of the files, once those have been read."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from storage_api.model.errors import Code, Fault
from storage_api.sources.intake import Claim, SourceFile

_AS_LONG = {
    "sha224": ("sha3_224",),
    "sha256": ("sha3_256", "blake2s"),
    "sha384": ("sha3_384",),
    "sha512": ("blake2b-512", "sha3_512"),
}

Digests = Mapping[str, str]
_Claimed = tuple[SourceFile, Claim]


@dataclass
class Judgement:
    """What was confirmed, by each file's path, and what was not."""

    confirmed: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    unusable: set[str] = field(default_factory=set)
    """The lists whose algorithm could not be told."""

    def report(self, claim: Claim, fault: Fault) -> None:
        (self.errors if claim.is_binding else self.warnings).append(fault)


def judge_claims(
    files: Sequence[SourceFile],
    digests_of: Callable[[SourceFile], Digests],
    read_again: Callable[[SourceFile, Collection[str]], Digests],
) -> Judgement:
    """A guess at a list's algorithm counts only once a file has confirmed it.

    If none does, the files are read again with the other algorithms whose digests are as long.
    """
    judgement = Judgement()
    guesses: dict[tuple[str, str], list[_Claimed]] = defaultdict(list)
    for file in files:
        for claim in file.claims:
            if claim.is_guessed:
                guesses[claim.origin, claim.algorithm].append((file, claim))
            else:
                _compare(judgement, file, claim, digests_of(file))
    for (_, guess), claimed in guesses.items():
        found = [digests_of(file) for file, _ in claimed]
        algorithm = _confirmed_among([guess], claimed, found)
        if algorithm is None and (others := _AS_LONG.get(guess)):
            found = [
                {**d, **read_again(f, others)} for (f, _), d in zip(claimed, found, strict=True)
            ]
            algorithm = _confirmed_among(others, claimed, found)
        if algorithm is None and len({file.path for file, _ in claimed}) > 1:
            _refuse_list(judgement, claimed)
            continue
        for (file, claim), digests in zip(claimed, found, strict=True):
            known = claim._replace(algorithm=algorithm, is_guessed=False) if algorithm else claim
            _compare(judgement, file, known, digests)
    return judgement


def describe_mismatch(algorithm: str, given: str, found: str) -> str:
    """The cause, for a fault that names the file."""
    return f"its {algorithm} was given as {given}, but is {found}."


def _confirmed_among(
    algorithms: Sequence[str], claimed: Sequence[_Claimed], found: Sequence[Digests]
) -> str | None:
    pairs = zip(claimed, found, strict=True)
    return next(
        (a for (_, c), digests in pairs for a in algorithms if digests[a] == c.digest), None
    )


def _compare(judgement: Judgement, file: SourceFile, claim: Claim, digests: Digests) -> None:
    if (found := digests[claim.algorithm]) == claim.digest:
        judgement.confirmed[file.path][claim.algorithm] = found
        return
    cause = describe_mismatch(claim.algorithm, claim.digest, found)
    cause += f" The digest is from {claim.origin}"
    if claim.is_guessed:
        cause += ", which names no algorithm: if another was used, the file may be intact"
    judgement.report(claim, Fault.at(file.known_as, Code.DIGEST_MISMATCH, cause + "."))


def _refuse_list(judgement: Judgement, claimed: Sequence[_Claimed]) -> None:
    file, claim = claimed[0]
    cause = (
        f"it names no algorithm, and none of its {len(claimed):,} digests is the {claim.algorithm} "
        f"of its file, beginning with {file.known_as}. It may be of another algorithm, such as "
        "xxHash or BLAKE3, or of other files. They were not checked."
    )
    judgement.unusable.add(claim.origin)
    judgement.report(claim, Fault.at(claim.origin, Code.INVALID_CHECKSUMS, cause))
