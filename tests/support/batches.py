"""Batch imports on a `Site`."""

from storage_api.jobs.batches import list_items
from storage_api.jobs.kinds.batch import BATCH
from tests.support.site import LINKS


def tree_of(name):
    return {"a.txt": f"{name}, first".encode(), "d/b.txt": f"{name}, second".encode()}


def children(*names):
    """A folder's tree, with a folder for each name."""
    return {f"{name}/{path}": data for name in names for path, data in tree_of(name).items()}


def run_batch(site, source, under="top", **fields):
    return site.run(BATCH, {"source": source.uri, "under": under, **fields})


def items_of(site, job, **query):
    """Each item, by the last name in its group's URI."""
    page = list_items(site.repo, site.caller, LINKS, job["@id"].rpartition("/")[2], **query)
    return {item["archivalGroup"].rpartition("/")[2]: item for item in page["items"]}


def statuses(site, job):
    return {name: item["status"] for name, item in items_of(site, job).items()}


def counts(job):
    return [job[f"groups{name}"] for name in ("Total", "Done", "Skipped", "Failed")]
