"""Prometheus metrics: this server's requests, and the state of the whole repository."""

import functools
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.reading.metrics import read_counts
from storage_api.index.work.liveness import living
from storage_api.model.job_documents import Status
from storage_api.model.status import IssueCode
from storage_api.repository.core.context import Repository
from storage_api.repository.status.recent import RecentStatus


class Metrics(Collector):
    """One server's registry."""

    def __init__(self, repo: Repository, status: RecentStatus) -> None:
        self._repo, self._status = repo, status
        self._registry = CollectorRegistry()
        self._requests = Histogram(
            "storage_api_request_seconds",
            "Time taken to answer requests.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._series = functools.cache(self._requests.labels)
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count a request. `route` is a pattern, never a path, so that the labels stay few."""
        self._series(method, route, status).observe(seconds)

    def text(self) -> bytes:
        """Everything, in Prometheus's text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        database = self._repo.database
        with database.reading() as connection:
            held = queries.totals_of(connection, "")
            counts = read_counts(connection)
        oldest = counts.oldest_unfinished_job
        age = (datetime.now(UTC) - datetime.fromisoformat(oldest)).total_seconds() if oldest else 0
        alive = living(database, self._repo.settings.worker_timeout_seconds)
        yield GaugeMetricFamily(
            "storage_api_binaries", "Files in head versions.", held.binary_count
        )
        yield GaugeMetricFamily("storage_api_bytes", "Bytes in head versions.", held.size)
        yield GaugeMetricFamily("storage_api_workers", "Live processes that run jobs.", len(alive))
        yield GaugeMetricFamily(
            "storage_api_oldest_job_seconds", "Age of the oldest unfinished job.", age
        )
        yield GaugeMetricFamily(
            "storage_api_damaged_copies", "Copies with open problems.", counts.damaged_copies
        )
        yield GaugeMetricFamily(
            "storage_api_copies_behind", "Copies that lack a version.", counts.copies_behind
        )
        family = GaugeMetricFamily("storage_api_jobs", "Jobs by status.", labels=["status"])
        for status in get_args(Status):
            family.add_metric([status], counts.jobs_by_status.get(status, 0))
        yield family
        yield self._issues()

    def _issues(self) -> GaugeMetricFamily:
        issues = self._status.issues(Caller.operator())
        family = GaugeMetricFamily("storage_api_issues", "What needs attention.", labels=["code"])
        for code in IssueCode:
            family.add_metric([code], sum(issue.items for issue in issues if issue.code is code))
        return family
