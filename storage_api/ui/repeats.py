"""A form that is sent twice, as a double click sends it, is carried out once.

Each form holds a random `once` field. The first request to record its form in the database carries
it out, and any other is given the same answer. An answer can show a secret, so it is encrypted with
a key made from the session's cookie and the form, neither of which the database holds.
"""

import hmac
import logging
import os
import time
from collections.abc import Callable

import orjson
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from sqlalchemy.exc import SQLAlchemyError
from starlette.responses import Response

from storage_api.index.access import form_answers
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError

_log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 45
_POLL_SECONDS = 0.05
_NONCE_BYTES = 12


class SentForm:
    """One form, as one session filled it in."""

    def __init__(self, database: Database, cookie: str, address: str, body: bytes) -> None:
        form = address.encode(errors="surrogateescape") + b"\0" + body
        secret = hmac.digest(cookie.encode(), form, "sha256")
        self._database, self._id = database, hmac.digest(secret, b"id", "sha256").hex()
        self._cipher = AESGCM(hmac.digest(secret, b"key", "sha256"))

    def earlier_answer(self) -> Response | None:
        """The answer to an earlier request with this form, which is waited for if need be."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with self._database.reading() as connection:
                sent = form_answers.find(connection, self._id)
            if sent is None:
                return None
            if sent.answer:
                return self._decrypt(sent.answer)
            time.sleep(_POLL_SECONDS)
        raise RepositoryError(
            Code.CONFLICT,
            "This form was sent already, and has not been answered yet. "
            "Look whether it took effect before you fill it in again.",
        )

    def carry_out(self, act: Callable[[], Response]) -> Response:
        """Act, unless another request has. A form that is refused can be sent again."""
        while not self._reserve():
            if answer := self.earlier_answer():
                return answer
        response = None
        try:
            response = act()
            return response
        finally:
            self._finish(response)

    def _reserve(self) -> bool:
        try:
            with self._database.writing() as connection:
                return form_answers.reserve(connection, self._id)
        except SQLAlchemyError as error:
            # On a full disk, the forms that free space must still work.
            _log.warning("A form could not be recorded: %s", type(error).__name__)
            return True

    def _finish(self, response: Response | None) -> None:
        try:
            with self._database.writing() as connection:
                if response and response.status_code < 400 and hasattr(response, "body"):
                    form_answers.keep_answer(connection, self._id, self._encrypt(response))
                else:
                    form_answers.release(connection, self._id)
        except SQLAlchemyError as error:
            _log.warning("The answer to a form could not be recorded: %s", type(error).__name__)

    def _encrypt(self, response: Response) -> bytes:
        headers = [[part.decode("latin-1") for part in pair] for pair in response.raw_headers]
        plain = orjson.dumps([response.status_code, headers]) + b"\n" + bytes(response.body)
        nonce = os.urandom(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, plain, None)

    def _decrypt(self, stored: bytes) -> Response:
        plain = self._cipher.decrypt(stored[:_NONCE_BYTES], stored[_NONCE_BYTES:], None)
        head, _, body = plain.partition(b"\n")
        status, headers = orjson.loads(head)
        response = Response(body, status)
        response.raw_headers = [(k.encode("latin-1"), v.encode("latin-1")) for k, v in headers]
        return response
