"""boto3's clients. One takes a tenth of a second to make, so stores share them."""

import base64
import functools
import hashlib
import logging
import os
import re
import threading
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

import boto3
import botocore.session
from botocore.config import Config
from botocore.exceptions import ClientError
from botocore.utils import determine_content_length

from ocfl_layout.retries import AFTER_A_FAULT, is_stopping
from ocfl_layout.stores.protocol import FORBIDDEN_IN_XML
from ocfl_layout.stores.s3.errors import RetryStoppedError

if TYPE_CHECKING:
    from types_boto3_s3 import S3Client

_log = logging.getLogger(__name__)

_AWS_REGION = r"[a-z]{2}(-[a-z]+)+-[0-9]+"
_CHARACTER_REFERENCE = re.compile(r"&#(?:x([0-9A-Fa-f]{1,4})|([0-9]{1,5}));")
_SMALL_BODY = 64 * 1024
_lock = threading.Lock()


class Settings(NamedTuple):
    """All that decides how a client is made."""

    environment: frozenset[tuple[str, str]]
    endpoint: str | None
    profile: str | None
    region: str | None
    requester_pays: bool


def current_settings(
    endpoint: str | None, profile: str | None, region: str | None, requester_pays: bool
) -> Settings:
    """A store's own settings, with the environment's AWS variables."""
    variables = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return Settings(variables, endpoint, profile, region, requester_pays)


def shared_client(settings: Settings) -> "S3Client":
    """The client for some settings."""
    with _lock:
        return _client(settings)


@functools.lru_cache(maxsize=256)
def signing_client(settings: Settings, bucket: str) -> "S3Client":
    """The client for the bucket's own region. Finding that takes one request.

    boto3 signs a request again when S3 says that the bucket is elsewhere. Whoever holds a
    presigned URL cannot.
    """
    client = shared_client(settings)
    try:
        headers = client.head_bucket(Bucket=bucket)["ResponseMetadata"]["HTTPHeaders"]
    except ClientError as error:
        # A policy that allows only a prefix refuses this request, but S3 still names the region.
        if error.response["ResponseMetadata"]["HTTPStatusCode"] != 403:
            raise
        headers = error.response["ResponseMetadata"]["HTTPHeaders"]
    region = headers.get("x-amz-bucket-region", "")
    # Other servers put names here that they would not accept in a signature.
    if region != client.meta.region_name and re.fullmatch(_AWS_REGION, region):
        return shared_client(settings._replace(region=region))
    return client


@functools.lru_cache(maxsize=32)
def _client(settings: Settings) -> "S3Client":
    attempts = int(dict(settings.environment).get("AWS_MAX_ATTEMPTS", AFTER_A_FAULT.tries))
    config = Config(
        max_pool_connections=128,
        connect_timeout=10,
        # boto3 builds its own anew, twice, for each request: a tenth of the cost of a small one.
        user_agent="ocfl-layout",
        # Left to itself, boto3 presigns with version 2 in the older regions.
        signature_version="s3v4",
        retries={"mode": "standard", "total_max_attempts": attempts},
        # Uploads carry checksums of our own, and the callers of `read` hash what they get.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    endpoint, region = _named_by_profile(settings.profile)
    session = boto3.Session(profile_name=settings.profile, region_name=settings.region or region)
    client = session.client("s3", endpoint_url=settings.endpoint or endpoint, config=config)
    events = client.meta.events
    events.register_first("before-endpoint-resolution.s3", _stay_in_the_region)
    events.register("before-sign.s3.DeleteObjects", _add_md5)
    events.register("before-sign.s3.CopyObject", _copy_only_bytes)
    events.register("before-sign.s3.PutObject", _send_small_body_at_once)
    events.register("response-received.s3", _remember_failure)
    events.register_first("request-created.s3", _log_or_stop_retry)
    events.register_last("before-parse.s3.ListMultipartUploads", _escape_control_characters)
    if settings.requester_pays:
        events.register("before-call.s3", _agree_to_pay)
    return client


def _named_by_profile(profile: str | None) -> tuple[str | None, str | None]:
    """A profile's own endpoint and region. boto3 would let the environment's override them."""
    if profile is None:
        return None, None
    session = botocore.session.Session(profile=profile)
    own = session.get_scoped_config()
    services = session.full_config.get("services", {}).get(own.get("services"), {})
    for_s3 = services.get("s3", {})
    if not isinstance(for_s3, dict):
        raise ValueError(f"in [services {own['services']}], s3 needs an indented endpoint_url line")
    return for_s3.get("endpoint_url") or own.get("endpoint_url"), own.get("region")


def _remember_failure(
    context: dict[str, Any], parsed_response: Any, exception: Exception | None, **_: object
) -> None:
    reply = parsed_response or {}
    status = reply.get("ResponseMetadata", {}).get("HTTPStatusCode")
    context["last_failure"] = exception or reply.get("Error", {}).get("Code") or status


def _log_or_stop_retry(request: Any, operation_name: str, **_: object) -> None:
    # boto3 bounds its retries and pauses between them, but is silent and cannot be cancelled.
    failures = request.context.get("retries", {}).get("attempt", 1) - 1
    if failures:
        cause = f"{operation_name} failed: {request.context.get('last_failure')}"
        if is_stopping():
            raise RetryStoppedError(cause)
        _log.warning("Try %d of %s: %s", failures, request.url.partition("?")[0], cause)


def _escape_control_characters(response_dict: dict[str, Any], **_: object) -> None:
    # Ceph 16 leaves NextKeyMarker unencoded, so one upload's key could spoil the whole listing.
    def escape(reference: re.Match[str]) -> str:
        character = chr(int(reference[1], 16) if reference[1] else int(reference[2]))
        return quote(character) if FORBIDDEN_IN_XML.match(character) else reference[0]

    sent = response_dict["body"].decode(errors="replace")
    text = FORBIDDEN_IN_XML.sub(
        lambda found: quote(found[0]), _CHARACTER_REFERENCE.sub(escape, sent)
    )
    if text != sent and "</ListMultipartUploadsResult>" in text:
        # boto3 has already taken the bad XML for a server's error.
        response_dict.update(body=text.encode(), status_code=200)


def _send_small_body_at_once(request: Any, **_: object) -> None:
    # Waiting for "100 Continue" costs a round trip, to save sending a few bytes that are refused.
    if (determine_content_length(request.data) or 0) <= _SMALL_BODY:
        del request.headers["Expect"]


def _agree_to_pay(params: dict[str, Any], **_: object) -> None:
    params["headers"]["x-amz-request-payer"] = "requester"


def _stay_in_the_region(context: dict[str, object], **_: object) -> None:
    # boto3 would presign for AWS's global host, which redirects for a new bucket and does not
    # serve the regions opened since 2019.
    context["use_global_endpoint"] = False


def _add_md5(request: Any, **_: object) -> None:
    # S3's reference requires it, but boto3 sends only a CRC32.
    if "Content-MD5" not in request.headers:
        digest = hashlib.md5(request.body, usedforsecurity=False).digest()
        request.headers["Content-MD5"] = base64.b64encode(digest).decode()


def _copy_only_bytes(request: Any, **_: object) -> None:
    # Copying annotations, the default, takes two more permissions. Older boto3 lacks the parameter.
    # A server that has refused the checksum header predates this one too.
    headers = request.headers
    if "x-amz-checksum-algorithm" in headers and "x-amz-object-annotation-directive" not in headers:
        headers["x-amz-object-annotation-directive"] = "EXCLUDE"
