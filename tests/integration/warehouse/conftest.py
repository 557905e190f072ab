import pytest

from kmv_etl.warehouse import database
from tests.bank import Bank
from tests.market import EVE, known_by, market

PASSWORDS = {
    f"KMV_{role}_PASSWORD": f"{role} it's 100%:s" for role in ("OWNER", "WRITER", "READER")
}


def as_user(bank, user):
    """The same installation, connected as another user."""
    url = database.parse_url(bank.url).set(username=user)
    return Bank(url.render_as_string(False), bank.folder)


def every_view(bank):
    """All of `bi`, each row as PostgreSQL writes it."""
    names = bank.query("SELECT viewname FROM pg_views WHERE schemaname = 'bi'")["viewname"]
    return {
        name: sorted(bank.query(f"SELECT CAST(v AS text) AS row FROM bi.{name} v")["row"])
        for name in names
    }


@pytest.fixture
def blank(new_database, tmp_path):
    """An installation whose database has no schema yet."""
    return Bank(new_database("template0"), tmp_path)


@pytest.fixture(scope="session")
def _with_roles(new_bank):
    bank = new_bank()
    bank.env |= PASSWORDS
    bank.kmv("db", "roles")
    as_user(bank, "kmv_writer").run(**known_by(market(), EVE))
    return bank


@pytest.fixture
def guarded(new_bank, _with_roles):
    """The administrator of a warehouse with roles, which its writer has scored up to `EVE`."""
    bank = new_bank(like=_with_roles)
    # A copy of a database lacks the grants on the database itself.
    bank.kmv("db", "roles")
    return bank
