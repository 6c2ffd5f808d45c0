"""What the repository has promised, and whether the files on the disks keep that promise."""

import json

from tests.storage_api.accidents import reader


class BrokenPromiseError(AssertionError):
    """The machine has found what it looks for."""


class LossError(BrokenPromiseError):
    """We destroyed the last intact copy of a version, or acknowledged one that is on no disk."""


class FalseOkError(BrokenPromiseError):
    """`verify` or `status` says that all is well, and it is not."""


class TrespassError(BrokenPromiseError):
    """We changed a stranger's root, or wrote in an empty mount point."""


class UnrecoveredError(BrokenPromiseError):
    """A version is on the disks, and the recovery steps do not give it."""


class Holdings:
    """What the roots' own disks hold at one moment, mounted or not."""

    def __init__(self, trees):
        self.copies = {
            (root, folder): copy
            for root, tree in trees.items()
            for folder, copy in reader.copies_in(tree).items()
        }
        self.purges = reader.purges_in(t for r in trees.values() for t in reader.purge_texts_in(r))
        self._pieces = {}
        for (_, folder), copy in self.copies.items():
            self._pieces.setdefault(folder, set()).update(copy.pieces)

    def has(self, version):
        """Whether it is intact in one copy, or can be put together from the copies at one path."""
        return any(version.pieces <= pieces for pieces in self._pieces.values())

    def pieces_in(self, root, folder):
        return self.copies[root, folder].pieces if (root, folder) in self.copies else set()

    def pieces_gone_in(self, later):
        """The pieces that some copy has lost."""
        return {p for at, copy in self.copies.items() for p in copy.pieces - later.pieces_in(*at)}


class Model:
    """Versions are known by their times, no two of which are the same."""

    def __init__(self):
        self.holdings = Holdings({})
        self.versions, self._paths, self._metadata = {}, {}, {}
        self._acknowledged, self._purged = set(), set()
        self.purges_asked, self.file_purges_asked = set(), set()
        self._purged_bytes = {}
        """The digests that have been purged from each version."""
        self.indexed = set()
        """The acknowledged versions that the database has been told of."""

    def promised(self):
        return [self._due(made) for made in sorted(self._acknowledged - self._purged)]

    def _due(self, made):
        return self.versions[made].without(self._purged_bytes.get(made, ()))

    def without_purged(self, version, files):
        """A file may come back if an accident has destroyed every record of its purge."""
        purged = self._purged_bytes.get(version.made, ())
        return {name: sha for name, sha in files.items() if sha not in purged}

    def surviving(self):
        return [version for version in self.promised() if self.holdings.has(version)]

    def paths(self):
        return set(self._paths.values())

    def is_tombstone(self, version):
        return self._metadata.get(version.made, {}).get("deleted", False)

    def after_accident(self, holdings):
        """Whatever it destroyed is excused. Returns the pieces that it took from any copy."""
        gone = self.holdings.pieces_gone_in(holdings)
        self._learn(holdings)
        return gone

    def after_verb(self, holdings, purges, excused=frozenset()):
        """Raise if a version was lost, unless it needs one of the `excused` pieces."""
        before = self.holdings
        self._learn(holdings)
        for purge in holdings.purges | purges:
            if purge.digests:
                self._learn_file_purge(purge)
                continue
            last = self.versions.get(purge.made[-1])
            is_deleted = last and self._metadata.get(last.made, {"deleted": True}).get("deleted")
            if purge.path in self.purges_asked and is_deleted:
                self._purged.update(purge.made)
        for version in self.promised():
            if before.has(version) and not holdings.has(version) and not version.pieces & excused:
                raise LossError(f"{self.name_of(version)} has lost its last intact copy")

    def _learn_file_purge(self, purge):
        """Only bytes that a purge was asked for are excused."""
        asked = purge.digests & self.file_purges_asked
        # A purge that is made again also leaves the versions that earlier ones have added since.
        for made, version in self.versions.items():
            is_a_purges = any("/purges/" in name for name, _ in version.files)
            if made in purge.made or (is_a_purges and version.earlier[0] == purge.made[0]):
                known = self._purged_bytes.get(made, frozenset())
                self._purged_bytes = {**self._purged_bytes, made: known | asked}

    def acknowledge(self, said, tree):
        """Promise a version, with those before it. `tree` is what was imported, if anything was."""
        found = [
            version
            for made, version in self.versions.items()
            if (self._paths[made], version.name) == (said.path, said.name)
            and self._metadata.get(made, {"job": 0}).get("job") == said.job
        ]
        if not found:
            return False
        version = found[-1]
        assert tree is None or files_of(version) == digests_of(tree), "other files were stored"
        self._acknowledged.update((*version.earlier, version.made))
        self.indexed.add(version.made)
        return True

    def accept_losses(self, path):
        self.indexed -= {made for made in self.indexed if self._paths[made] == path}

    def objections(self, listing, purges):
        """Why all is not well, given the index's listing and the database's purge records."""
        listed = {made for entry in listing.values() for made in entry.made}
        for version in self.promised():
            is_known = self.holdings.has(version) or version.made in self.indexed
            if is_known and version.made not in listed:
                yield f"{self.name_of(version)} is not listed"
        for path, entry in listing.items():
            yield from self._objections_to(path, entry, self.holdings.purges | purges)
        for (root, folder), copy in self.holdings.copies.items():
            if copy.path is None and copy.contents:
                yield f"{root} holds files at {folder} that no intact inventory accounts for"

    def name_of(self, version):
        return f"{version.name} of '{self._paths[version.made]}' ({version.made})"

    def _objections_to(self, path, entry, purges):
        # An object that has gained a version since it came back from a backup is in use again.
        ours = [purge for purge in purges if purge.path == path]
        if any(not p.digests and p.made[: len(entry.made)] == entry.made for p in ours):
            yield f"'{path}' is listed, though it was purged"
        for purge in (p for p in ours if p.digests and p.made[0] == entry.made[0]):
            yield from self._objections_after(purge, entry)
        if not entry.current:
            yield f"no copy of '{path}' is current"
        for root in entry.current:
            pieces = self.holdings.pieces_in(root, entry.folder)
            for made in entry.made:
                if made not in self.versions or not self._due(made).pieces <= pieces:
                    yield f"the version of '{path}' made at {made} is not intact in {root}"

    def _objections_after(self, purge, entry):
        """Bytes that somebody has put in a version since the purge may be there again."""
        later = (self.versions[m] for m in entry.made if m in self.versions and m not in purge.made)
        in_use = {sha for version in later for _, sha in version.files}
        for (root, folder), copy in self.holdings.copies.items():
            if folder == entry.folder and (purge.digests - in_use) & copy.contents.keys():
                yield f"{root} holds a file that was purged from '{purge.path}'"

    def _learn(self, holdings):
        self.holdings = holdings
        for copy in holdings.copies.values():
            for version in copy.versions:
                self.versions.setdefault(version.made, version)
                self._paths.setdefault(version.made, copy.path)
                if data := copy.contents.get(dict(version.files).get(reader.METADATA)):
                    self._metadata[version.made] = json.loads(data)


def files_of(version):
    return {name: digest for name, digest in version.files if not name.startswith(".storage-api/")}


def digests_of(tree):
    return {name: reader.digest(data) for name, data in tree.items()}
