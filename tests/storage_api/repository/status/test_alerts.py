"""Mail, through a real mail server."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from aiosmtpd.smtp import AuthResult

from storage_api.index.key_values import read_value, write_value
from storage_api.jobs.heartbeat import Heartbeat
from storage_api.repository.status.alerts import mail_new_issues
from storage_api.repository.status.probes import RootProbes
from tests.support.audits import FIRST, add_replica, audit, stored
from tests.support.mail import Mailbox, tls_context
from tests.support.operator import V1
from tests.support.processes import eventually


@pytest.fixture
def mailbox():
    with closing(Mailbox()) as made:
        yield made


def check(site):
    mail_new_issues(site.repo, RootProbes())


def let_pass(site, seconds):
    """Make every time in the record of alerts this much older."""
    with site.repo.database.writing() as connection:
        record = json.loads(read_value(connection, "alerts"))
        record["unmailed"] = {key: time - seconds for key, time in record["unmailed"].items()}
        record["failed"] -= seconds
        record["leased"] -= seconds
        write_value(connection, "alerts", json.dumps(record))


def test_the_command_mails_an_issue_once_and_again_if_it_comes_back(new_operator, mailbox):
    (operator := new_operator("replica")).put(V1)
    operator.settings |= mailbox.settings
    for times in (1, 2):
        operator.run("status")
        remount = operator.unmount("replica")
        operator.run("status", status=1)
        operator.run("status", status=1)
        assert mailbox.codes() == [["root_unreachable"]] * times
        remount()


def test_a_missing_main_root_is_mailed_once_and_clears_no_other_issue(new_operator, mailbox):
    (operator := new_operator()).put(V1)
    operator.settings |= {**mailbox.settings, "min_copies": 2}
    operator.run("status", status=1)
    remount = operator.unmount("main")
    operator.run("status", status=1)
    operator.run("status", status=1)
    remount()
    operator.put(V1, "another")
    operator.run("status", status=1)
    assert mailbox.codes() == [["too_few_copies"], ["root_unreachable"]]


def test_checks_at_the_same_time_send_one_mail(new_site, new_place, mailbox, database_url):
    site = new_site(min_copies=2, database_url=database_url, **mailbox.settings)
    site.import_(new_place().write(FIRST))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(check, [site] * 8))
    assert mailbox.codes() == [["too_few_copies"]]


def test_each_newly_damaged_group_is_mailed_and_its_name_stays_text(new_site, new_place, mailbox):
    site = new_site(**mailbox.settings)
    for path in ("first", "Brontë\u2028Bcc: other@example.org"):
        site.import_(new_place().write(FIRST), path)
        stored(site, path).remove("v1/content/a.txt")
        audit(site)
        check(site)
    assert mailbox.codes() == [["damaged", "too_few_copies"], ["damaged"]]
    message = mailbox.messages[1]
    assert "Bront" not in str(message.items())
    assert r"Brontë\u2028Bcc: other@example.org: its copy" in message.get_content()
    assert "`storage-api verify --repair`" in message.get_content()


def test_a_replica_that_a_worker_is_updating_is_mailed_only_if_it_stays_behind(
    new_site, new_place, mailbox
):
    site = new_site(**mailbox.settings)
    add_replica(site, new_place())
    site.import_(new_place().write(FIRST))
    with closing(Heartbeat(site.repo.database, 30)):
        check(site)
        assert mailbox.codes() == []
        let_pass(site, 1000)
        check(site)
    assert mailbox.codes() == [["copies_behind"]]


def test_a_failed_send_is_logged_and_tried_again_later(new_site, new_place, mailbox, caplog):
    site, mailbox.is_refusing = new_site(min_copies=2, **mailbox.settings), True
    site.import_(new_place().write(FIRST))
    check(site)
    check(site)
    assert (mailbox.tries, "Try again later" in caplog.text) == (1, True)
    mailbox.is_refusing = False
    let_pass(site, 61)
    check(site)
    assert mailbox.codes() == [["too_few_copies"]]


def test_tries_end_after_some_days(new_site, new_place, mailbox, caplog):
    site, mailbox.is_refusing = new_site(min_copies=2, **mailbox.settings), True
    site.import_(new_place().write(FIRST))
    for _ in range(12):
        check(site)
        let_pass(site, 86_400)
    assert (mailbox.tries, "Gave up mailing" in caplog.text) == (10, True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("scheme", ["smtp+starttls", "smtps"])
def test_a_password_goes_only_to_a_trusted_server_and_never_to_the_log(
    new_operator, tmp_path, monkeypatch, scheme
):
    context, passwords = tls_context(tmp_path / "server.pem"), []

    def authenticate(server, session, envelope, mechanism, given):
        passwords.append(given.password)
        return AuthResult(success=given.password == b"hunter2/@", handled=False)

    tls = {"ssl_context" if scheme == "smtps" else "tls_context": context}
    (operator := new_operator()).put(V1)
    # In this process, the command's log would also get the mail server's.
    operator.installation.always_spawn = True
    with closing(Mailbox(authenticator=authenticate, auth_require_tls=False, **tls)) as mailbox:

        def log_of(password):
            url = f"{scheme}://me:{password}@{mailbox.host}?from=repository@example.org"
            settings = {**mailbox.settings, "smtp_url": url, "min_copies": 2}
            done = operator.run("status", status=1, settings=settings)
            assert "hunter" not in done.stdout + done.stderr
            return done.stderr

        assert "certificate verify failed" in log_of("hunter2%2F%40")
        assert passwords == []
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "server.pem"))
        assert "refused the user name or password" in log_of("hunter3")
        log_of("hunter2%2F%40")
        assert [message["From"] for message in mailbox.messages] == ["repository@example.org"]


@pytest.mark.slow
def test_a_worker_mails_what_the_command_then_does_not(new_operator, mailbox):
    (operator := new_operator()).put(V1)
    operator.settings |= {**mailbox.settings, "min_copies": 2}
    worker = operator.installation.daemon("worker")
    eventually(lambda: "Mailed an alert" in worker.log.read_text())
    operator.run("status", status=1)
    assert mailbox.codes() == [["too_few_copies"]]
