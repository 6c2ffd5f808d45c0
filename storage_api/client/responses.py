"""Responses as documents, text or errors."""

import time
from email.utils import mktime_tz, parsedate_tz
from typing import Any

import httpx

from storage_api.client.errors import ApiError, class_for


def document_of(response: httpx.Response) -> dict[str, Any]:
    """The JSON object of a success. Anything else is raised as an error."""
    if response.status_code == httpx.codes.NO_CONTENT:
        return {}
    if response.is_success and (document := _json_object(response)) is not None:
        return document
    raise _error_of(response)


def text_of(response: httpx.Response) -> str:
    """The text of a success. Anything else is raised as an error."""
    if response.is_success:
        return response.text
    raise _error_of(response)


def stream_of(response: httpx.Response) -> httpx.Response:
    """A success whose body is yet to be read, and which the caller must close."""
    if response.is_success:
        return response
    response.read()
    raise _error_of(response)


def health_report_of(response: httpx.Response) -> dict[str, Any]:
    """An unhealthy server sends its report with a 503, which is an answer and not a failure."""
    if response.status_code == httpx.codes.SERVICE_UNAVAILABLE:
        report = _json_object(response) or {}
        # In a problem document, `status` is a number.
        if isinstance(report.get("status"), str):
            return report
    return document_of(response)


def _json_object(response: httpx.Response) -> dict[str, Any] | None:
    try:
        body = response.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) else None


def _error_of(response: httpx.Response) -> ApiError:
    # A proxy's error page is neither a problem document nor an OAuth error.
    said = _json_object(response) or {}
    status = response.status_code
    return class_for(status)(
        said.get("detail")
        or said.get("error_description")
        or f"{response.url} answered {status}, without a document of the API.",
        said.get("code") or said.get("error") or "invalid_response",
        status,
        said.get("errors") or (),
        _seconds(response.headers.get("retry-after", "")),
    )


def _seconds(retry_after: str) -> float | None:
    if retry_after.isdecimal():
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return max(0.0, mktime_tz(date) - time.time()) if date else None
