"""The forms that were sent lately, and the encrypted answer to each."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, now
from storage_api.index.tables import form_answers

_KEPT_SECONDS = 300


class Sent(NamedTuple):
    """A form that has been received. It has no answer while it is being carried out."""

    answer: bytes | None


def find(connection: sa.Connection, form_id: str) -> Sent | None:
    """The form with this id, if it was received lately."""
    recent = form_answers.c.id == form_id, form_answers.c.expires > now(connection)
    row = connection.execute(sa.select(form_answers.c.answer).where(*recent)).first()
    return Sent._make(row) if row else None


def reserve(connection: sa.Connection, form_id: str) -> bool:
    """Record that a form is being carried out. Returns False if it is recorded already."""
    delete_expired(connection)
    row = {"id": form_id, "expires": now(connection) + _KEPT_SECONDS}
    statement = insert(connection, form_answers).values(row).on_conflict_do_nothing()
    return connection.scalar(statement.returning(form_answers.c.id)) is not None


def keep_answer(connection: sa.Connection, form_id: str, answer: bytes) -> None:
    """Record how a form was answered."""
    connection.execute(
        form_answers.update().where(form_answers.c.id == form_id).values(answer=answer)
    )


def release(connection: sa.Connection, form_id: str) -> None:
    """Forget a form, so that it can be sent again."""
    connection.execute(form_answers.delete().where(form_answers.c.id == form_id))


def delete_expired(connection: sa.Connection) -> None:
    """Delete the forms that are no longer recent."""
    connection.execute(form_answers.delete().where(form_answers.c.expires <= now(connection)))
