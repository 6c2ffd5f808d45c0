"""Writing and sending one alert."""

import logging
import smtplib
import socket
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from storage_api.model.mail import MailServer, Scheme
from storage_api.model.phrases import for_command_line
from storage_api.model.wording import counted
from storage_api.repository.status.issue import Issue
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 20
_MOST_LISTED = 100


class MailError(Exception):
    """The mail was not accepted. The message holds no credentials."""


def send_mail(settings: Settings, server: MailServer, new: Sequence[Issue], older: int) -> None:
    """Mail these issues to `alert_email`. `older` counts those that are open and were mailed."""
    message = _compose(settings, server.sender or settings.alert_email[0], new, older)
    where = f"{server.host}:{server.port}"
    try:
        with closing(_connect(server)) as smtp:
            if server.scheme is Scheme.STARTTLS:
                smtp.starttls(context=ssl.create_default_context())
            if server.user:
                smtp.login(server.user, server.password)
            refused = smtp.send_message(message, to_addrs=settings.alert_email)
            # The mail has been accepted, so a failure now must not cause it to be sent again.
            with suppress(OSError):
                smtp.quit()
    except smtplib.SMTPAuthenticationError as error:
        # The server's own words might repeat what it was sent.
        raise MailError(f"{where} refused the user name or password ({error.smtp_code})") from None
    except OSError as error:
        raise MailError(f"{where}: {error}") from None
    if refused:
        _log.error("%s refused the alert for %s", where, ", ".join(refused))


def _connect(server: MailServer) -> smtplib.SMTP:
    if server.scheme is Scheme.TLS:
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(server.host, server.port, timeout=_TIMEOUT_SECONDS, context=context)
    return smtplib.SMTP(server.host, server.port, timeout=_TIMEOUT_SECONDS)


def _compose(settings: Settings, sender: str, new: Sequence[Issue], older: int) -> EmailMessage:
    """No path, name or message goes in a header."""
    site = settings.base_url or _one_line(socket.gethostname())
    codes = ", ".join(dict.fromkeys(issue.code for issue in new))
    paragraphs = [f"Storage API at {site} needs attention."]
    paragraphs += [
        f"[{issue.code}] {_one_line(for_command_line(issue.message))}"
        for issue in new[:_MOST_LISTED]
    ]
    if len(new) > _MOST_LISTED:
        paragraphs.append(f"And {counted(len(new) - _MOST_LISTED, 'other new issue')}.")
    if older:
        paragraphs.append(f"Still open from earlier mail: {counted(older, 'issue')}.")
    paragraphs.append("Each issue is mailed once. `storage-api status` shows how things stand now.")
    message = EmailMessage()
    message["Subject"] = f"Storage API at {site} needs attention: {codes}"
    message["From"], message["To"] = sender, ", ".join(settings.alert_email)
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = make_msgid(domain=sender.partition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content("\n\n".join(paragraphs) + "\n", cte="quoted-printable")
    return message


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
