"""Everything that this library raises on purpose."""


class OcflError(Exception):
    """The base of the family."""


class StoreError(OcflError):
    """A store refused an operation, and would refuse it again.

    `code` is the store's own name for the failure, such as `AccessDenied`, if it gave one.
    """

    def __init__(self, uri: str, cause: str, *, code: str = "") -> None:
        super().__init__(f"{uri}: {cause}")
        self.uri = uri
        self.cause = cause
        self.code = code


class NotFoundError(StoreError):
    """Nothing is stored under the key."""


class AlreadyExistsError(StoreError):
    """A write that needed the key to be free found it taken."""


class BadNameError(StoreError):
    """This store cannot hold a file of that name."""


class ChangedError(StoreError):
    """The file is not the one that the caller saw."""


class ArchivedError(StoreError):
    """The file is in cold storage, and cannot be read until it has been thawed."""


class UnavailableError(StoreError):
    """A transient error. A write that raised it may have taken effect, or may yet."""


class UnsafeStoreError(StoreError):
    """The store lacks something that a safe commit needs, such as conditional writes."""


class CorruptError(OcflError):
    """An object or a storage root is not what OCFL, or its own inventory, says it must be."""


class ConflictError(OcflError):
    """Another writer made this version first. Nothing of ours was committed."""


class AbandonedError(OcflError):
    """Nothing was committed: the work folder was swept, or the object is being erased."""


class UnfinishedError(OcflError):
    """A version is committed, or still may be, but an error stopped it from being finished.

    Its work folder is kept. `Attempt.conclude` and `StorageRoot.roll_forward` carry on from there.
    """


class DigestMismatchError(OcflError):
    """The bytes that were read do not have the digest that was declared for them."""

    def __init__(self, algorithm: str, expected: str, found: str) -> None:
        super().__init__(f"expected {algorithm} {expected}, found {found}")
        self.algorithm = algorithm
        self.expected = expected
        self.found = found
