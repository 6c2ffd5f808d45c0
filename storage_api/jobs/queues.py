"""Adding jobs to the two queues of the job engine, DBOS.

Every job enters the main queue, which runs one job of a group at a time, in order. A large job that
finds its worker busy with other large ones moves to the second queue, and its group's later jobs
follow it there. So the main queue always has room for small jobs.
"""

import uuid

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from storage_api.index.database import Database
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job
from storage_api.jobs.kinds.registry import KINDS

MAIN = "jobs"
LARGE = "large-jobs"
APPLICATION = "storage-api"
WORKFLOW = "run-job"
# DBOS gives a workflow only to workers of the version that enqueued it. A job is resumed from our
# own records, by any release, so this never changes: otherwise an upgrade would strand jobs.
APPLICATION_VERSION = "1"


class Queues:
    """Adds jobs to the queues."""

    def __init__(self, database: Database) -> None:
        self.url = f"sqlite:///{database.file}" if database.file else database.url
        DBOS.migrate(self.url)
        self.client = DBOSClient(
            system_database_url=self.url,
            application_name=APPLICATION,
            serializer=DBOSPortableJSONSerializer(),
            system_database_pool_size=2,
            retry_connection_errors=False,
        )

    def add(
        self,
        connection: sa.Connection,
        job: Job,
        queue: str = MAIN,
        *,
        delay: float = 0,
        died: bool = False,
    ) -> None:
        """Enqueue a job in the caller's transaction, unless it has changed since it was read."""
        workflow = f"{job.id}-{uuid.uuid4().hex[:8]}"
        if jobs.mark_queued(connection, job, queue, workflow, died=died):
            options: EnqueueOptions = {
                "workflow_name": WORKFLOW,
                "workflow_id": workflow,
                "queue_name": queue,
                "queue_partition_key": job.id if KINDS[job.type].on_subtree else "/" + job.path,
                # The engine's own order is by time, which on SQLite counts whole seconds.
                "priority": job.sequence,
                "app_version": APPLICATION_VERSION,
            }
            if delay:
                options["delay_seconds"] = delay
            self.client.enqueue_in_transaction(connection, options, job.id)

    def close(self) -> None:
        """Close the engine's own connections."""
        self.client.destroy()
