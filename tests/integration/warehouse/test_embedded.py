import os
import signal
import stat
import subprocess
import time

import pytest

from kmv_etl.domain.errors import KmvError
from kmv_etl.warehouse import binaries, database, embedded


def ask(server, sql):
    with database.connect(server.url("kmv")).transaction() as tx:
        return database.scalar(tx, sql)


def test_it_is_private_survives_a_long_path_and_keeps_its_data(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    parent = tmp_path / ("long, with 'spaces' " * 8).strip()
    parent.mkdir(mode=0o700)
    home = parent / "home"
    try:
        server = embedded.start(home, "kmv")
        ask(server, "CREATE TABLE kept AS SELECT 7 AS n; SELECT 1")
        assert ask(server, "SHOW listen_addresses") == ""
        assert server.data.stat().st_uid != 0
        for folder in (parent, home, server.socket):
            assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert embedded.stop(home) and not embedded.stop(home)
        assert ask(embedded.start(home, "kmv"), "SELECT n FROM kept") == 7
    finally:
        embedded.destroy(home)


def test_it_starts_again_after_a_crash(own_home):
    server = embedded.start(own_home, "kmv")
    ask(server, "CREATE TABLE kept AS SELECT 7 AS n; SELECT 1")
    pid_file = server.data / "postmaster.pid"
    os.kill(int(pid_file.read_text().split()[0]), signal.SIGQUIT)
    for _ in range(300):
        if not pid_file.exists():
            break
        time.sleep(0.1)
    assert ask(embedded.start(own_home, "kmv"), "SELECT n FROM kept") == 7


def test_with_none_installed_it_fetches_one_and_keeps_to_its_version(own_home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(binaries, "installed", list)
        try:
            embedded.start(own_home, "kmv")
        except KmvError as error:
            if "could not be fetched" in str(error) and not os.environ.get("CI"):
                pytest.skip("conda-forge cannot be reached")
            raise
        embedded.stop(own_home)
    version = ask(embedded.start(own_home, "kmv"), "SHOW server_version")
    assert version.startswith(f"{binaries.FETCHED_MAJOR}.")


def test_a_copied_home_never_opens_or_stops_the_original(own_home, tmp_path):
    original, copy = embedded.start(own_home, "kmv"), tmp_path / "copy"
    subprocess.run(["cp", "-a", own_home, copy], check=True)
    if os.geteuid() == 0:
        with pytest.raises(KmvError, match="is a copy of another KMV_HOME"):
            embedded.start(copy, "kmv")
        (moved_to := original.folder / "home").write_text(f"{copy}\n")
        assert embedded.start(copy, "kmv") == original
        moved_to.unlink()
    else:
        assert not embedded.stop(copy)
    assert ask(original, "SELECT 1") == 1
