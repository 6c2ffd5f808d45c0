"""URIs as Digirati's services write them: without `/api`, and with a URI for each person."""

from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from storage_api.digirati.spelling import their_spelling
from storage_api.index.work.job_lists import FinishedJob
from storage_api.index.work.jobs import Job
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError


def encoded(holder: str, inner: str = "") -> str:
    """The path of a group or a container, and of something in it, as it goes in a URI."""
    # Their diff compares these ids with ones in which it has escaped all but `A-Za-z0-9-_.~`.
    return paths.join(paths.encode(holder), quote(their_spelling(inner)))


@dataclass(frozen=True)
class Addresses:
    """Makes and reads the URIs of one server."""

    base: str

    def resource(self, holder: str, inner: str = "") -> str:
        """The `id` of a resource."""
        return f"{self.base}/repository/{encoded(holder, inner)}"

    def content(self, group: str, inner: str) -> str:
        """Where a binary's bytes are asked for. It is spelt as stored, to suit any version."""
        return f"{self.base}/content/{encoded(group)}/{quote(inner)}"

    def agent(self, name: str | None) -> str | None:
        """A URI whose last segment is the name. Nothing is served there."""
        return f"{self.base}/agents/{quote(name, safe='')}" if name else None

    def import_result(self, job: Job | FinishedJob) -> str:
        """The `id` of an import's result. They match the stream's entries against it."""
        return f"{self.base}/import/results/{job.id}/{encoded(job.path)}"

    def export(self, job: Job) -> str:
        """The `id` of an export."""
        return f"{self.base}/export/{job.id}"

    def reference(self, given: str) -> str:
        """One of their URIs, on any host, as the API's own. Anything else stays as it is."""
        scheme, _, rest = given.partition("://")
        if scheme.lower() not in ("http", "https"):
            return given
        if "#" in rest or "?" in rest:
            message = f"{given}: a '#' or '?' in a name must be escaped."
            raise RepositoryError(Code.INVALID_PATH, message)
        path = "/" + rest.partition("/")[2]
        for top in (f"{urlsplit(self.base).path}/repository/", "/repository/"):
            if path.startswith(top):
                return f"{self.base}/api/repository/{path.removeprefix(top)}"
        return given
