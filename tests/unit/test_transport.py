"""What a mail server's replies mean, and logging in with OAuth2."""

import logging
from types import SimpleNamespace
from urllib.parse import quote

import pytest
import trustme

from kmv_etl.pipeline.scheduling.smtp_connection import mail_settings
from kmv_etl.reporting.mail import replies, transport
from tests.bank import Bank
from tests.mail_server import MailServer, TokenServer

SECRET = "s3cret~/+ ?"


@pytest.mark.parametrize(
    ("command", "reply", "final"),
    [
        ("RCPT", "550 5.1.1 <a@b.example>: User unknown in relay recipient table", True),
        ("RCPT", "550 <sender@b.example> is not known at relay.b.example", True),
        ("RCPT", "550 5.7.1 Delivery to this list is not allowed", True),
        ("DATA", "554 5.7.1 Message rejected as spam", True),
        ("DATA", "552 The sender may not send this much", True),
        ("MAIL", "550 5.3.4 Too big", True),
        ("MAIL", "552 5.2.2 Your mailbox is full", False),
        ("MAIL", "452 4.3.1 Insufficient storage", False),
        ("RCPT", "554 5.7.1 <a@b.example>: Relay access denied", False),
        ("RCPT", "553 5.7.1 <a@b.example>: Sender address rejected: not owned by user", False),
        ("RCPT", "554 5.7.1 Client host rejected: Access denied", False),
        ("RCPT", "550 5.1.8 Access denied", False),
        ("RCPT", "552 5.5.3 Too many recipients", False),
        ("DATA", "554 5.2.0 STOREDRV.Submission.Exception:QuotaExceededException", False),
    ],
)
def test_only_a_fault_of_the_mail_or_its_recipient_is_final(command, reply, final):
    assert replies.is_final(command, int(reply[:3]), reply[4:]) == final


@pytest.fixture
def site(tmp_path):
    """An installation with no warehouse, whose mail server wants a token."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with (
        TokenServer(SECRET) as issuer,
        MailServer("smtp+starttls", authority, tokens=issuer.tokens) as smtp,
    ):
        bank = Bank(f"postgresql://job@/kmv?host={tmp_path}", tmp_path)
        url = smtp.url.replace("//", f"//kmv@bank.example:{quote(SECRET, safe='')}@")
        bank.env["KMV_SMTP_URL"] = f"{url}?auth_type=oauth2&client_id=app&token_url={issuer.url}"
        bank.env["SSL_CERT_FILE"] = str(tmp_path / "ca.pem")
        yield bank, smtp, issuer


def test_one_token_serves_the_doctor_and_every_mail(site):
    bank, smtp, issuer = site
    assert "took the OAuth2 login" in " ".join(bank.kmv("doctor", code=1).out.split())
    bank.kmv("alerts", "test", "--to", "ann@example.org, bo@example.org")
    assert len(smtp.mails) == 2 and set(smtp.logins) == {"kmv@bank.example"}
    assert issuer.requests == [
        {
            "grant_type": "client_credentials",
            "client_id": "app",
            "client_secret": SECRET,
            "scope": "https://outlook.office365.com/.default",
        }
    ]


def test_a_token_that_runs_out_or_is_refused_is_replaced(site):
    bank, _, issuer = site
    issuer.lifetime = 1
    bank.kmv("alerts", "test")
    issuer.lifetime = 3599
    bank.kmv("alerts", "test")
    issuer.tokens.clear()
    assert "login was refused (535)" in bank.kmv("alerts", "test", code=1).err
    bank.kmv("alerts", "test")
    assert len(issuer.requests) == 3


def test_a_secret_or_token_that_a_server_repeats_is_hidden(site, caplog):
    bank, smtp, issuer = site
    caplog.set_level(logging.DEBUG, "httpx")
    issuer.secret = "another"
    said = bank.kmv("alerts", "test", code=1).err
    issuer.secret, smtp.replies["MAIL"] = SECRET, "550 t0ken-2 may\0 not send"
    said += bank.kmv("alerts", "test", code=1).err
    assert "Invalid secret ***" in said and "550 *** may" in said and "\0" not in said
    assert "s3cret" not in said + caplog.text and "t0ken" not in said + caplog.text


def test_an_answer_with_no_usable_token_is_reported_and_nothing_is_shown_to_the_mail_server(site):
    bank, smtp, issuer = site
    for *issuer.reply, cause in [
        (503, "<html>Down</html>", "it answered 503"),
        (200, "<html>Sign in</html>", "is not OAuth2's"),
        (200, "[]", "is not OAuth2's"),
        (401, "{}", "is not OAuth2's"),
        (200, '{"access_token": 1}', "is not OAuth2's"),
        (200, '{"access_token": "two\\r\\nlines"}', "is not printable"),
    ]:
        assert cause in " ".join(bank.kmv("alerts", "test", code=1).err.split())
    assert not smtp.logins


def test_a_token_server_on_this_machine_is_not_reached_through_a_proxy(site):
    bank, smtp, issuer = site
    with TokenServer(SECRET) as proxy:
        bank.env |= {"http_proxy": proxy.url.removesuffix("/token"), "no_proxy": "example.org"}
        bank.kmv("alerts", "test")
    assert (len(proxy.requests), len(issuer.requests), len(smtp.mails)) == (0, 1, 1)


def test_no_token_is_fetched_or_shown_without_verified_tls(site):
    bank, smtp, issuer = site
    del bank.env["SSL_CERT_FILE"]
    assert "certificate verify failed" in bank.kmv("alerts", "test", code=1).err
    bank.env["KMV_SMTP_URL"] = bank.env["KMV_SMTP_URL"].replace("+starttls", "")
    assert "never sent without TLS" in bank.kmv("alerts", "test", code=1).err
    assert not issuer.requests and not smtp.logins


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("auth_type=oauth2&client_id=a&token_url=http://id.example", "never sent without TLS"),
        ("auth_type=oauth2&client_id=a", "needs both"),
        ("auth_type=oauth2&tenant_id=t", "needs both"),
        ("auth_type=oauth2&tenant_id=&client_id=", "needs both"),
        ("auth_type=oauth2&client=a&tenant_id=t", "must look like"),
        ("client_id=a&tenant_id=t", "must look like"),
    ],
)
def test_a_url_that_would_send_the_secret_astray_is_not_used(query, fault):
    with pytest.raises(transport.ServerDownError, match=fault):
        transport.parse_server(f"smtps://kmv:s3cret@mail.example?{query}")


def of_connection(login=None, **extra):
    fields = {"host": "mail.example", "port": None, "login": login, "password": "old"}
    given = mail_settings(SimpleNamespace(**fields, extra_dejson=extra), "ours@bank.example")
    return transport.parse_server(given["smtp_url"].get_secret_value()), given["alert_from"]


def test_a_connections_extras_mean_what_they_do_to_airflow():
    client = {"client_id": "app", "client_secret": SECRET, "tenant_id": "bank", "scope": ""}
    server, sender = of_connection(auth_type="oauth2", from_email="KMV <k@bank.example>", **client)
    assert server.user == sender == "k@bank.example" and server.client.secret == SECRET
    assert server.client.token_url == "https://login.microsoftonline.com/bank/oauth2/v2.0/token"
    assert "s3cret" not in repr(server)

    server, _ = of_connection("me", auth_type="oauth2", access_token="given", **client)
    assert (server.user, server.password, server.oauth2, server.client) == (
        "me",
        "given",
        True,
        None,
    )

    server, sender = of_connection("me", auth_type="basic", from_email="nobody", **client)
    assert (server.password, server.oauth2, sender) == ("old", False, "ours@bank.example")
    with pytest.raises(transport.ServerDownError, match="OAuth2 needs"):
        of_connection("me", auth_type="oauth2", client_secret=SECRET)
