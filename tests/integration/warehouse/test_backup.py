import json
import stat
import zipfile

import pytest

from kmv_etl.pipeline import publish as last_step
from kmv_etl.warehouse import database
from tests.bank import Bank, assert_same_views
from tests.integration.warehouse.conftest import as_user, every_view
from tests.market import market


def rewritten(path, name, change):
    other = path.with_name("other.zip")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(other, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return other


def test_a_backup_restored_on_an_empty_server_gives_identical_views(guarded, own_home, tmp_path):
    writer, path = as_user(guarded, "kmv_writer"), tmp_path / "kmv.zip"
    writer.run(firms='firm_id,name,currency\nCALM,"ไทย\t\\N \\. \'s",USD\n')
    name = database.parse_url(guarded.url).database
    # A server that is set to round its floats must not round the backup's.
    guarded.query(f"ALTER DATABASE {name} SET extra_float_digits = -5; SELECT 1")
    writer.kmv("db", "backup", path)
    guarded.query(f"ALTER DATABASE {name} RESET extra_float_digits; SELECT 1")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "never overwrites" in writer.kmv("db", "backup", path, code=2).err

    new = Bank("", tmp_path)
    new.kmv("db", "restore", path)
    new.url = new.kmv("db", "url").out.strip()
    assert every_view(as_user(new, "kmv_reader")) == every_view(guarded)
    for bank in (new, writer):
        assert "Run 3 published" in bank.run(**market()).out
    assert_same_views(new, writer)


def test_a_restore_refuses_a_warehouse_that_holds_data(guarded, tmp_path):
    guarded.kmv("db", "backup", tmp_path / "kmv.zip")
    assert "holds data" in guarded.kmv("db", "restore", tmp_path / "kmv.zip", code=1).err
    assert len(guarded.view("firms")) == 5


def test_a_backup_taken_during_a_run_restores_the_publication_before(guarded, blank, monkeypatch):
    path, before, publish = blank.folder / "kmv.zip", every_view(guarded), last_step.publish

    def back_up_first(job, run_id):
        guarded.kmv("db", "backup", path)
        publish(job, run_id)

    with monkeypatch.context() as patch:
        patch.setattr(last_step, "publish", back_up_first)
        guarded.run(**market())
    blank.kmv("db", "restore", path)
    restored = every_view(blank)
    for name in ("dd_history", "watchlist", "alerts", "firm_year"):
        assert restored[name] == before[name]
    assert blank.value("SELECT status FROM bi.runs WHERE run_id = 2") == "failed"
    blank.run()
    assert_same_views(blank, guarded)
    assert len(blank.mails()) == 1


@pytest.mark.oldest
def test_a_damaged_or_newer_backup_changes_nothing(guarded, blank):
    path = blank.folder / "kmv.zip"
    guarded.kmv("db", "backup", path)

    def refused(file, cause):
        assert cause in blank.kmv("db", "restore", file, code=1).err
        assert blank.value("SELECT to_regnamespace('kmv') IS NULL")

    def contents(**changes):
        return rewritten(path, "contents.json", lambda old: json.dumps(json.loads(old) | changes))

    refused(contents(revision="9999"), "newer than this release")
    refused(contents(tables={}), "does not match")
    refused(rewritten(path, "prices.tsv", lambda old: old.partition(b"\n")[2]), "damaged")
    whole = path.read_bytes()
    half = len(whole) // 2
    for broken in (whole[:half], whole[:half] + bytes(8) + whole[half + 8 :], b"firm_id\n"):
        path.write_bytes(broken)
        refused(path, "damaged")


@pytest.mark.parametrize(("file", "code"), [("kmv.zip", 1), ("nowhere/kmv.zip", 2)])
def test_a_backup_that_fails_leaves_no_file(blank, file, code):
    blank.kmv("db", "backup", file, code=code)
    assert not list(blank.folder.iterdir())
