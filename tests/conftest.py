"""Real servers for the tests: one PostgreSQL for each worker, and a database for each test."""

import itertools
import os
import sys

import pytest

from kmv_etl.warehouse import database, embedded, schema
from tests.bank import Bank
from tests.mail_server import MailServer

pytest_plugins = [
    "tests.desk",
    "tests.operations",
    "tests.report_fixtures",
    "tests.vendors.fixtures",
]

_numbers = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def no_outside_settings(tmp_path_factory):
    """The tests must never reach the warehouse or the mail server of whoever runs them."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("KMV_", "AIRFLOW")) and name != "KMV_TEST_DATA":
                patch.delenv(name)
        folder = tmp_path_factory.mktemp("elsewhere")
        patch.setenv("KMV_HOME", str(folder / "home"))
        patch.chdir(folder)
        yield


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    home = tmp_path_factory.mktemp("postgres")
    server = embedded.start(home, "template")
    schema.upgrade(database.connect(server.url("template")))
    yield server
    embedded.destroy(home)


@pytest.fixture(scope="session")
def new_database(postgres):
    """Makes a database and gives its URL. It has the schema, or is a copy of `template`."""

    def make(template="template"):
        name = f"test_{next(_numbers)}"
        engine = database.connect(postgres.url("postgres")).engine
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            database.execute(connection, f"CREATE DATABASE {name} TEMPLATE {template}")
        return postgres.url(name).set(drivername="postgresql").render_as_string(False)

    return make


@pytest.fixture(scope="session")
def new_bank(new_database, tmp_path_factory):
    """Makes an installation: an empty one, or one that starts from another's warehouse."""

    def make(like=None):
        url = new_database(database.parse_url(like.url).database) if like else new_database()
        return Bank(url, tmp_path_factory.mktemp("bank"))

    return make


@pytest.fixture
def bank(new_bank):
    return new_bank()


@pytest.fixture
def own_home(tmp_path):
    """A KMV_HOME for a test that starts an embedded server of its own."""
    home = tmp_path / "home"
    yield home
    embedded.destroy(home)


@pytest.fixture
def smtp():
    with MailServer() as server:
        yield server


@pytest.fixture(scope="session")
def kmv_program():
    return [sys.executable, "-m", "kmv_etl"]
