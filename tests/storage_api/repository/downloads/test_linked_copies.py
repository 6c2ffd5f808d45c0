"""Which copy a link reads, and for how long it works."""

import time

import pytest

from storage_api.auth.signed_links import read_link
from storage_api.index.access import link_keys
from storage_api.model.errors import RepositoryError
from storage_api.repository.downloads import stored_file
from storage_api.repository.downloads.links import link_to
from storage_api.repository.downloads.opening import open_download
from tests.storage_api.api.test_downloads import LARGE, unzipped
from tests.storage_api.repository.deposits.test_deposit_places import refusal
from tests.support.audits import add_replica, stored
from tests.support.mounts import mounted
from tests.support.site import LINKS

WHOLE, CONTENT = range(len(LARGE)), "v1/content/large"


def token_for(site, path):
    return link_to(site.repo, site.caller, LINKS, path)["url"].partition("=")[2]


def opened(site, token):
    link = read_link(site.repo.database, token)
    return open_download(site.repo, link, link.target)


@pytest.fixture
def rotten(site, new_place):
    """A site whose main copy has rotted unnoticed, and whose replica is intact."""
    site.import_(new_place().write({"large": LARGE, "small": b"small"}))
    add_replica(site, new_place())
    stored(site).write({CONTENT: b"!" + LARGE[1:], "v1/content/small": b"smell"})
    return site


def test_no_byte_of_a_damaged_copy_is_sent_while_another_is_intact(rotten):
    body = opened(rotten, token_for(rotten, "group/large"))
    assert b"".join(body.read(WHOLE)) == LARGE
    assert b"".join(body.read(range(5))) == LARGE[:5]
    assert rotten.get("group/large")["fixity"]["outcome"] == "corrupt"


def test_a_zip_takes_each_file_from_an_intact_copy(rotten):
    data = b"".join(opened(rotten, token_for(rotten, "group")).read())
    assert unzipped(data) == {"large": LARGE, "small": b"small"}


def test_a_file_too_large_to_read_ahead_is_cut_off_and_cannot_be_resumed_from_another_copy(
    rotten, monkeypatch
):
    monkeypatch.setattr(stored_file, "LARGEST_READ_AHEAD", len(LARGE) - 1)
    token, sent = token_for(rotten, "group/large"), []
    first = opened(rotten, token)
    assert (first.is_checked(WHOLE), first.is_checked(WHOLE[1:])) == (True, False)
    with refusal("damaged"):
        sent.extend(first.read(WHOLE))
    assert 0 < sum(map(len, sent)) < len(LARGE)
    second = opened(rotten, token)
    assert second.tag != first.tag
    assert b"".join(second.read(WHOLE)) == LARGE
    assert b"".join(second.read(WHOLE[3:-3])) == LARGE[3:-3]


def test_a_mounted_root_is_downloaded_and_checked(new_site, new_place, kind):
    site, other = new_site(), new_site(kind)
    other.import_(new_place().write({"large": LARGE, "small": b"small"}))
    mounted(site, other.root, path="Legacy")
    token = token_for(site, "Legacy/group")
    assert unzipped(b"".join(opened(site, token).read())) == {"large": LARGE, "small": b"small"}
    if kind == "disk":
        assert b"".join(opened(site, token_for(site, "Legacy/group/large")).read(WHOLE)) == LARGE
    stored(other).write({CONTENT: b"!" + LARGE[1:]})
    with refusal("damaged"):
        b"".join(opened(site, token).read())


def test_a_link_expires_and_its_key_is_then_destroyed(
    new_site, new_place, database_url, monkeypatch
):
    site, start = new_site(database_url=database_url), time.time()
    site.import_(new_place().write({"a": b"a"}))
    token = token_for(site, "group/a")
    monkeypatch.setattr(time, "time", lambda: start + 890)
    assert b"".join(opened(site, token).read(range(1))) == b"a"
    monkeypatch.setattr(time, "time", lambda: start + 1000)
    with refusal("link_expired"):
        opened(site, token)
    monkeypatch.setattr(time, "time", lambda: start + 2 * 86_400)
    token_for(site, "group/a")
    with site.repo.database.reading() as connection:
        assert link_keys.find(connection, int(token.partition(".")[0])) is None


def test_a_link_of_one_installation_is_worthless_to_another(new_site, new_place):
    one, other = new_site(), new_site()
    for site in (one, other):
        site.import_(new_place().write({"a": b"a"}))
    token_for(other, "group/a")
    with refusal("forbidden"):
        opened(other, token_for(one, "group/a"))


def test_with_transfers_off_nothing_on_disk_has_a_link(new_site, new_place):
    site = new_site(transfers=False)
    site.import_(new_place().write({"a": b"a"}))
    for path in ("group", "group/a"):
        with pytest.raises(RepositoryError, match="transfers is off"):
            token_for(site, path)
