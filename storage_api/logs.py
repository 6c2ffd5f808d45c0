"""Log lines that carry the id of the request or job that they belong to."""

import logging
import sys
from contextvars import ContextVar

import orjson

from storage_api.model.errors import printable
from storage_api.model.times import time_of

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)


class _Formatter(logging.Formatter):
    """One line per record, with line breaks escaped. Add fields with `extra={"fields": …}`."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields = getattr(record, "fields", {})
        if record.exc_info:
            fields = {**fields, "traceback": printable(self.formatException(record.exc_info))}
        line: dict[str, object] = {
            "time": time_of(record.created),
            "level": record.levelname.lower(),
            "message": printable(record.getMessage()),
            "logger": record.name,
        }
        for key, value in (
            ("requestId", request_id.get()),
            ("jobId", job_id.get()),
            *fields.items(),
        ):
            if value is not None:
                line[key] = value
        if self._as_json:
            return orjson.dumps(line).decode()
        del line["logger"]
        escaped = repr(line.pop("message"))[1:-1]
        start = f"{line.pop('time')} {line.pop('level'):7} {escaped}"
        return " ".join([start, *(f"{key}={value!r}" for key, value in line.items())])


def configure_logging(style: str, level: int = logging.INFO) -> None:
    """Send logs to stderr: as text on a terminal and as JSON elsewhere, unless `style` says."""
    as_json = style == "json" or (style == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json))
    # Libraries stay at WARNING: below that, some of them log headers and credentials.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for ours in ("storage_api", "ocfl_layout"):
        logging.getLogger(ours).setLevel(level)
