"""What has become of the caller of a link or a job, which outlast the request that made them."""

from typing import NamedTuple

from storage_api.auth.accounts import find_account
from storage_api.auth.caller import Caller, address_of
from storage_api.auth.clients import find_client
from storage_api.auth.random_secrets import hashed
from storage_api.index.database import Database
from storage_api.model import paths

_CLIENT, _USER = address_of("client", ""), address_of("user", "")


class OnRecord(NamedTuple):
    """Only clients and local users are on record, not operators or an institution's people."""

    caller: Caller | None = None
    """With their present grants."""
    stamp: str = ""
    """Changes with their secret or password."""
    is_removed: bool = False


def on_record(database: Database, address: str) -> OnRecord:
    """What is now on record of the caller with this address."""
    if address.startswith(_CLIENT):
        if client := find_client(database, paths.decode(address.removeprefix(_CLIENT))):
            return OnRecord(client.caller, hashed(client.secret_hash)[:16])
    elif address.startswith(_USER) and (
        account := find_account(database, paths.decode(address.removeprefix(_USER)))
    ):
        return OnRecord(account.caller, hashed(account.password_hash)[:16])
    return OnRecord(is_removed=address.startswith((_CLIENT, _USER)))
