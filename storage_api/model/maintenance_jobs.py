"""The bodies of the jobs that look after what is stored."""

from typing import Annotated

from pydantic import Field, StringConstraints

from storage_api.model.requests import Body, Name, Reference, Text

Under = Annotated[Text, Field(description="A repository path or URI; everything, if absent.")]


class FixityJob(Body):
    """Audits every copy of everything under a path."""

    under: Under = ""
    repair: bool = Field(False, description="Repair what is damaged from an intact copy.")
    problems_only: bool = Field(False, description="Read only the copies that have open problems.")
    bytes_per_second: Annotated[int, Field(ge=1, le=2**53)] | None = Field(
        None, description="A cap for each worker; none, if absent."
    )


class IdentificationJob(Body):
    """Identifies the formats under a path that are not yet identified."""

    under: Under = ""


class ReplicationJob(Body):
    """Brings every replica up to date under a path."""

    under: Under = ""


class MigrationJob(Body):
    """Moves everything under a path to another writable root."""

    under: Under = ""
    to: Name = Field(description="The root's name.")


class AdoptionJob(Body):
    """Copies the objects under a mounted path into the repository, with their whole history."""

    source: Reference = Field(description="A path or URI in a mounted root.")
    under: Text = Field(description="What is at `source/x` goes to `under/x`. `/` is the top.")
    dry_run: bool = Field(False, description="Read and check everything, and write nothing.")


class RestoreChoice(Body):
    """Which state to bring back."""

    version: Reference | None = Field(None, description="The last that is no tombstone, if absent.")


class RestoreJob(RestoreChoice):
    """Makes a past state the new head."""

    path: Text


class PurgeJob(Body):
    """Erases a deleted object, or a file that its group's head no longer has."""

    path: Text
    reason: Annotated[Text, StringConstraints(pattern=r"\S")]
    version: Reference | None = None
    dry_run: bool = False
