import numpy as np
import pandas as pd
import pytest

from kmv_etl.domain.datasets import DATASETS
from kmv_etl.domain.scores import Status
from kmv_etl.warehouse import bulk, database
from tests.bank import Bank


@pytest.mark.oldest
def test_binary_copy_keeps_values_nulls_and_text(bank):
    random, n = np.random.default_rng(5), 40_000
    rows = pd.DataFrame(
        {
            "n": np.arange(n),
            "x": random.choice([np.nan, 0.1, -1e300, 5e-324], n),
            "day": random.choice(np.array(["NaT", "1900-01-01", "2999-12-31"], "datetime64[s]"), n),
            "word": pd.array(random.choice([None, "", "ไทย\n'; --", "a\\N"], n), "str"),
            "flag": pd.array(random.choice([None, True, False], n), "boolean"),
        }
    )
    with bank.job().warehouse.transaction() as tx:
        database.execute(
            tx, "CREATE TEMP TABLE t (n int, x float8, day date, word text, flag bool)"
        )
        bulk.write(tx, "t", rows)
        assert database.frame(tx, "SELECT * FROM t ORDER BY n").equals(rows)
        assert database.scalar(tx, "SELECT count(*) FROM t WHERE x = 'NaN'") == 0
        numbers = bulk.read(tx, "SELECT n, x, day FROM t WHERE n >= :n ORDER BY n", n=0)
        assert numbers.equals(rows[["n", "x", "day"]])
        assert bulk.read(tx, "SELECT n, x, day FROM t WHERE false").dtypes.equals(numbers.dtypes)
        with pytest.raises(ValueError, match="NULL"):
            bulk.read(tx, "SELECT n, flag FROM t")


@pytest.mark.oldest
def test_a_connection_is_reused_only_while_another_is_open_and_never_once_it_is_cut(bank):
    def backend():
        return int(bank.value("SELECT pg_backend_pid()"))

    assert backend() != backend()
    with database.connect(database.parse_url(bank.url)).transaction() as tx:
        reused = backend()
        assert backend() == reused
        database.execute(tx, "SELECT pg_terminate_backend(:pid, 60000)", pid=reused)
        assert (idle := backend()) != reused
    assert backend() != idle


def test_the_tables_follow_the_data_sets_and_statuses(bank):
    for dataset in DATASETS.values():
        stored = set(bank.query(f"SELECT * FROM kmv.{dataset.name}"))
        assert stored == {*dataset.stored_key, *dataset.values, "load_id", "retracted_by"}
    names = bank.query("SELECT status, name FROM kmv.status_name").set_index("status")["name"]
    assert names.to_dict() == {status.value: status.name.lower() for status in Status}


def test_every_view_and_column_has_a_comment(bank):
    described = bank.query(
        """SELECT relname || '.' || attname AS name, obj_description(c.oid) IS NOT NULL
                  AND col_description(c.oid, attnum) IS NOT NULL AS has
           FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
           WHERE relnamespace = CAST('bi' AS regnamespace)"""
    )
    assert len(described) > 100
    assert described.loc[~described["has"], "name"].tolist() == []


@pytest.mark.oldest
def test_an_empty_database_gets_the_schema(new_database, tmp_path):
    bank = Bank(new_database("template0"), tmp_path)
    assert bank.kmv("query", "SELECT count(*) AS n FROM bi.crises").out == "n\n8\n"


def test_a_newer_schema_is_refused(bank):
    bank.query("UPDATE kmv.alembic_version SET version_num = '9999' RETURNING 1")
    for command in (["run"], ["db", "upgrade"]):
        assert "newer than this release" in bank.kmv(*command, code=1).err


@pytest.mark.parametrize(
    ("url", "code"),
    [
        ("postgresql://kmv:hunter2@/kmv?host=/no/such/socket", 1),
        ("postgresql://kmv:a@hunter2@127.0.0.1/kmv", 2),
        ("sqlite:///hunter2", 2),
        ("hunter2", 2),
    ],
)
def test_a_wrong_database_url_is_explained_without_its_password(tmp_path, url, code):
    said = Bank(url, tmp_path).kmv("run", code=code).err
    assert said.startswith("Error: ") and "hunter2" not in said
