"""A real PgBouncer in transaction mode, in front of the tests' PostgreSQL."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from kmv_etl.warehouse import database

_CONFIG = """
[databases]
* = host={server} port=5432 user=postgres
[pgbouncer]
unix_socket_dir = {folder}
listen_port = 6432
auth_type = any
pool_mode = transaction
default_pool_size = 4
query_wait_timeout = 30
"""


@contextmanager
def pgbouncer(server):
    """Gives a function that turns a database's URL into the one through the pooler."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pgbouncer is not installed")
    # It refuses to run as root, and only the server's own user can reach the server's socket.
    owner = server.data.stat()
    user = {"user": owner.st_uid, "group": owner.st_gid} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chown(folder, owner.st_uid, owner.st_gid)
        config, log = Path(folder, "pgbouncer.ini"), Path(folder, "log")
        config.write_text(_CONFIG.format(server=server.socket, folder=folder))
        config.chmod(0o644)

        def pooled(url):
            through = database.parse_url(url).set(query={"host": folder, "port": "6432"})
            return through.render_as_string(False)

        with (
            log.open("w") as said,
            subprocess.Popen([program, config], stderr=said, **user) as process,
        ):
            try:
                while "process up" not in log.read_text():
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.02)
                yield pooled
            finally:
                process.kill()
