"""Nobody hands on, or takes over, more than they hold."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from storage_api.auth import accounts, clients
from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.model.errors import RepositoryError

OPERATOR = Caller.operator()
VERBS = {
    "user": (
        accounts.add_account,
        accounts.edit_account,
        accounts.reset_password,
        accounts.remove_account,
        accounts.list_accounts,
    ),
    "client": (
        clients.add_client,
        clients.edit_client,
        clients.rotate_secret,
        clients.remove_client,
        clients.list_clients,
    ),
}


def grants(scopes="read", under="Maps", *locations):
    return Grants.typed([scopes], under.split(), map(str, locations))


def refusal(verb, *arguments):
    with pytest.raises(RepositoryError) as raised:
        verb(*arguments)
    return raised.value


@pytest.fixture
def database(site):
    return site.repo.database


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "link").symlink_to(tmp_path / "private")
    return tmp_path / "in"


@pytest.fixture
def curator(inbox):
    held = grants("admin", "Maps", inbox, "s3://scans/maps")
    return Caller("curator", address_of("external", "curator"), held)


@pytest.mark.parametrize("noun", VERBS)
def test_only_what_is_held_can_be_granted(database, curator, inbox, noun):
    add, edit, *_, every = VERBS[noun]
    within = grants("admin,export,metrics", "Maps/a Maps/b", inbox / "a/../b", "s3://scans/maps/1")
    add(database, curator, "helper", within)
    beyond = [
        (grants("read,purge"), "insufficient_scope"),
        *((grants("read", path), "forbidden") for path in ("/", "Maps2", "Map", "Maps/a Books")),
        *(
            (grants("read", "Maps", inbox, location), "location_not_granted")
            for location in (
                inbox.parent,
                f"{inbox}box",
                inbox / "../private",
                f"file://{inbox}/%2E%2E/private",
                inbox / "link",
                inbox / "link/deeper",
                "s3://scans",
                "s3://scans/maps2",
                "s3://scans2/maps",
            )
        ),
        (replace(grants(), locations=None), "location_not_granted"),
    ]
    for wanted, code in beyond:
        refused = refusal(add, database, curator, "other", wanted)
        assert (refused.code, "private" in refused.message) == (code, False), wanted
        assert refusal(edit, database, curator, "helper", lambda _, new=wanted: new).code == code
    assert [holder.grants for holder in every(database, OPERATOR)] == [within]


@pytest.mark.parametrize("noun", VERBS)
def test_whoever_holds_more_cannot_be_changed_taken_over_or_removed(database, curator, noun):
    add, edit, renew, remove, every = VERBS[noun]
    stronger = {
        "eraser": (grants("purge"), "forbidden"),
        "exporter": (grants("export", "Maps", "s3://elsewhere"), "forbidden"),
        "wider": (grants("read", "Maps Books"), "not_found"),
    }
    for name, (held, _) in stronger.items():
        add(database, OPERATOR, name, held)
    before = every(database, OPERATOR)
    for name, (_, code) in stronger.items():
        assert refusal(edit, database, curator, name, lambda _: grants()).code == code
        assert refusal(renew, database, curator, name).code == code
        assert refusal(remove, database, curator, name).code == code
    assert every(database, OPERATOR) == before
    assert [holder.name for holder in every(database, curator)] == ["eraser", "exporter"]


@pytest.mark.parametrize("noun", VERBS)
def test_every_verb_needs_the_admin_scope(database, noun):
    add, edit, renew, remove, every = VERBS[noun]
    add(database, OPERATOR, "reader", grants())
    writer = Caller("writer", address_of("user", "writer"), grants("read,write,export,purge", "/"))
    for verb, *arguments in (
        (add, "new", grants()),
        (edit, "reader", lambda held: held),
        (renew, "reader"),
        (remove, "reader"),
        (remove, "nobody"),
        (every,),
    ):
        assert refusal(verb, database, writer, *arguments).code == "insufficient_scope"


def test_the_last_administrator_stays_one(database):
    head = accounts.add_account(database, OPERATOR, "head", grants("admin", "/"))[0].caller
    accounts.add_account(database, head, "deputy", grants("admin", "Maps"))
    clients.add_client(database, head, "program", grants("admin", "/"))
    for verb, *arguments in (
        (accounts.remove_account,),
        (accounts.edit_account, lambda _: grants("read,write", "/")),
        (accounts.edit_account, lambda _: grants("admin", "Maps")),
    ):
        refused = refusal(verb, database, head, "HEAD", *arguments)
        assert "last administrator of the whole repository" in refused.message
    assert "your account page" in refusal(accounts.reset_password, database, head, "HEAD").message
    assert accounts.find_account(database, "head").grants == head.grants

    deputy = accounts.edit_account(database, head, "deputy", lambda _: head.grants).caller
    accounts.remove_account(database, head, "head")
    assert refusal(accounts.remove_account, database, deputy, "deputy").code == "conflict"
    accounts.remove_account(database, OPERATOR, "deputy")
    assert accounts.list_accounts(database, OPERATOR) == []


def test_of_two_administrators_who_remove_each_other_one_remains(new_site, database_url):
    database, together = new_site(database_url=database_url).repo.database, Barrier(2)
    ann, bob = (
        accounts.add_account(database, OPERATOR, name, grants("admin", "/"))[0].caller
        for name in ("ann", "bob")
    )

    def remove(caller, name):
        together.wait()
        accounts.remove_account(database, caller, name)

    with ThreadPoolExecutor(2) as threads:
        attempts = [threads.submit(remove, ann, "bob"), threads.submit(remove, bob, "ann")]
    assert [each.exception().code for each in attempts if each.exception()] == ["conflict"]
    assert len(accounts.list_accounts(database, OPERATOR)) == 1


def test_a_change_of_password_that_was_under_way_does_not_undo_a_reset(database):
    authenticated, _ = accounts.add_account(database, OPERATOR, "ann", grants())
    _, password = accounts.reset_password(database, OPERATOR, "ann")
    late = refusal(accounts.change_password, database, authenticated, "a long enough one")
    assert late.code == "conflict"
    assert accounts.authenticate(database, "ann", password)
