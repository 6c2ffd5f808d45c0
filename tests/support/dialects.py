"""Hooks that make the tests' S3 server behave as other servers are known to."""

from tests.support.s3 import refusal


def is_conditional_write(seen):
    conditions = {"if-none-match", "if-match"} & seen.headers.keys()
    return seen.method in ("PUT", "POST") and bool(conditions)


def without_conditional_writes(seen, forward):
    """Swift and Backblaze B2."""
    return is_conditional_write(seen) and refusal(501, "NotImplemented")


def matching_missing_keys(seen, forward):
    """Some releases of MinIO, which took If-Match on a missing key as true."""
    if seen.method == "PUT" and "if-match" in seen.headers:
        response = forward()
        if response.status_code != 404:
            return response
        del seen.headers["if-match"]
    return None


def refusing_every_if_match(seen, forward):
    """A Ceph 16 bucket once versioning is on."""
    refused = seen.method == "PUT" and "if-match" in seen.headers
    return refused and refusal(412, "PreconditionFailed")


def wanting_bare_etags(seen, forward):
    """Ceph 16."""
    if seen.method == "PUT" and (tag := seen.headers.get("if-match")) and tag.startswith('"'):
        return refusal(412, "PreconditionFailed")
    return None


def refusing_checksum_headers(seen, forward):
    unknown = any(name.startswith("x-amz-checksum") for name in seen.headers)
    return unknown and seen.key and refusal(400, "InvalidArgument")


def refusing(matches, status=403, code="AccessDenied"):
    return lambda seen, forward: matches(seen) and refusal(status, code)
