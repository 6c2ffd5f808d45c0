"""The addresses in the settings for mail. No error repeats the URL, which may hold a password."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from urllib.parse import unquote, urlsplit

_ADDRESS = re.compile(
    r"[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[\w-]+(\.[\w-]+)*", re.A
)
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f.]*:[0-9a-f:.]+", re.A)
_LOOPBACK = re.compile(r"localhost|127(\.\d{1,3}){3}|::1")
_FORM = (
    "must be an address such as smtp://localhost, smtp+starttls://user:password@host or "
    "smtps://user:password@host:465, with any punctuation in the password percent-encoded"
)


class Scheme(StrEnum):
    """How the connection is protected."""

    PLAIN = "smtp"
    STARTTLS = "smtp+starttls"
    TLS = "smtps"


_PORTS = {Scheme.PLAIN: 25, Scheme.STARTTLS: 587, Scheme.TLS: 465}


@dataclass(frozen=True)
class MailServer:
    """What `smtp_url` says."""

    scheme: Scheme
    host: str
    port: int
    sender: str | None
    user: str = field(repr=False)
    password: str = field(repr=False)


def checked_address(address: str) -> str:
    """Raises `ValueError` unless this is one bare mail address."""
    if not _ADDRESS.fullmatch(address):
        raise ValueError(f"{address!a} must be a mail address such as archive@example.org")
    return address


def parse_smtp_url(url: str) -> MailServer:
    """Raises `ValueError`, with what the URL must be like."""
    try:
        parts = urlsplit(url)
        scheme, host, port = Scheme(parts.scheme), parts.hostname or "", parts.port
    except ValueError:
        raise ValueError(_FORM) from None
    if not _HOST.fullmatch(host) or port == 0 or parts.path not in ("", "/") or parts.fragment:
        raise ValueError(_FORM)
    option, _, sender = map(unquote, parts.query.partition("="))
    if parts.query and not (option == "from" and _ADDRESS.fullmatch(sender)):
        raise ValueError("takes only one option, such as ?from=repository@example.org")
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    if bool(user) != bool(password) or not (user + password).isascii():
        raise ValueError("must give both a user name and a password, in ASCII, or neither")
    if password and scheme is Scheme.PLAIN and not _LOOPBACK.fullmatch(host):
        raise ValueError("would send its password unencrypted. Use smtp+starttls:// or smtps://")
    return MailServer(scheme, host, port or _PORTS[scheme], sender or None, user, password)
