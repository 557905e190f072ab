"""The private PostgreSQL server that runs when no KMV_DATABASE_URL is set."""

import fcntl
import hashlib
import os
import pwd
import re
import secrets
import shlex
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg2
from psycopg2 import sql
from psycopg2.extensions import encrypt_password
from sqlalchemy import URL

from kmv_etl.config.settings import warn_once
from kmv_etl.domain.errors import KmvError
from kmv_etl.domain.shipped import shipped
from kmv_etl.warehouse import binaries

SUPERUSER = "postgres"
SERVICE_DATA = Path("/var/lib/kmv-etl")
_PORT = 5432  # Unless a port is open, it only names the socket file.
_READER_ALONE = "local all all trust\nhost kmv kmv_reader 127.0.0.1/32 scram-sha-256\n"

_CONFIG = """
listen_addresses = ''
port = 5432
unix_socket_permissions = 0700
max_connections = 150
shared_buffers = 256MB
work_mem = 32MB
max_wal_size = 4GB
random_page_cost = 1.1
timezone = 'UTC'
"""


@dataclass(frozen=True)
class Server:
    #: Holds the data and the log.
    folder: Path
    socket: Path
    #: Holds any programs that had to be fetched.
    fetched: Path

    @property
    def data(self) -> Path:
        return self.folder / "cluster" / "data"

    @property
    def log(self) -> Path:
        return self.folder / "cluster" / "server.log"

    @property
    def port(self) -> int:
        """That of the running server."""
        return int(self._running(3) or _PORT)

    @property
    def open_port(self) -> int | None:
        return self.port if self._running(5) else None

    @property
    def data_at_start(self) -> Path | None:
        return Path(written) if (written := self._running(1)) else None

    def _running(self, line: int) -> str:
        try:
            return (self.data / "postmaster.pid").read_text().splitlines()[line]
        except (OSError, IndexError):
            return ""

    def url(self, database: str, user: str = SUPERUSER) -> URL:
        where = {"host": str(self.socket), "port": str(self.port)}
        return URL.create("postgresql+psycopg2", user, database=database, query=where)

    def programs(self) -> Path:
        version = self.data / "PG_VERSION"
        major = int(version.read_text()) if version.exists() else None
        return binaries.locate(self.fetched, major, _as_user(self))


def start(home: Path, database: str, bi_port: int | None = None) -> Server:
    """Make sure that the server runs, and has the roles and `database`.

    If it has to be started, the reader may then connect on the loopback port `bi_port`.
    """
    with _locked(home):
        server = _server(home)
        _private_folder(server.socket, server)
        if launched := not _answers(server):
            _launch(server, bi_port)
        with closing(_connect(server)) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute((shipped("sql") / "roles" / "10_create.sql").read_text())
            if launched and bi_port and (password := os.environ.get("KMV_READER_PASSWORD")):
                hashed = encrypt_password(password, "kmv_reader", cursor, "scram-sha-256")
                cursor.execute("ALTER ROLE kmv_reader PASSWORD %s", [hashed])
            if bi_port:
                _warn_if_shut(server, bi_port, cursor)
            cursor.execute("SELECT FROM pg_database WHERE datname = %s", [database])
            if not cursor.rowcount:
                cursor.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(database)))
        return server


def _warn_if_shut(server: Server, bi_port: int, cursor: Any) -> None:
    cursor.execute("SELECT FROM pg_authid WHERE rolname = 'kmv_reader' AND rolpassword <> ''")
    if server.open_port != bi_port or not cursor.rowcount:
        warn_once(
            f"Warning: BI tools cannot connect on port {bi_port} yet. Set KMV_READER_PASSWORD, and "
            "run `kmv db stop`: the port opens when the server next starts."
        )


def stop(home: Path, mode: str = "fast") -> bool:
    """Stop the server, in one of pg_ctl's modes. False if it was not running."""
    if not (home / "postgres").exists():
        return False
    with _locked(home):
        server = _server(home)
        if not (server.data / "postmaster.pid").exists():
            return False
        programs = server.programs()
        if _pg_ctl(server, programs, "status").returncode:
            return False
        _succeed(_pg_ctl(server, programs, "stop", f"--mode={mode}"), "stop", server)
        return True


def destroy(home: Path) -> None:
    """Stop the server and delete its data, wherever that lives."""
    stop(home, "immediate")
    with _locked(home):
        server = _server(home)
        for folder in (server.socket, server.fetched, server.folder, home / "postgres"):
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(home: Path) -> Iterator[None]:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    (home / "postgres").mkdir(mode=0o700, exist_ok=True)
    with (home / "postgres" / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _server(home: Path) -> Server:
    folder = home / "postgres"
    digest = hashlib.sha256(bytes(home)).hexdigest()[:12]
    pointer = folder / "service-folder"
    if os.geteuid() == 0:
        if (folder / "cluster").exists():
            raise KmvError(
                f"The warehouse in {home} belongs to an ordinary user: run as that user."
            )
        # The server's user cannot enter root's home. The random part makes a home that was
        # deleted start empty again.
        if not pointer.exists():
            pointer.with_suffix(".new").write_text(f"{digest}-{secrets.token_hex(4)}")
            pointer.with_suffix(".new").replace(pointer)
        folder = SERVICE_DATA / pointer.read_text().strip()
        _require_own(folder, home, digest)
        for ours in (SERVICE_DATA, folder):
            if not ours.exists():
                ours.mkdir(exist_ok=True)
                ours.chmod(0o711)
    elif pointer.exists():
        raise KmvError(f"The warehouse in {home} was made by root: run as root.")
    socket = folder / "socket"
    # A socket's path holds about 100 bytes, and PostgreSQL's list of them splits at commas.
    if not re.fullmatch(r"[\w./-]{1,85}", str(socket), re.ASCII):
        socket = Path(f"/tmp/kmv-etl-{os.geteuid()}-{digest}")
    fetched = folder
    # conda-forge's programs have their own path written into them, in at most 255 bytes.
    if not re.fullmatch(r"[\w./-]{1,200}", str(fetched), re.ASCII):
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        fetched = cache / "kmv-etl" / digest
    server = Server(folder, socket, fetched)
    # A copy of a running server has its pid file, and pg_ctl would stop the original by that.
    if (began := server.data_at_start) and began.exists() and not began.samefile(server.data):
        (server.data / "postmaster.pid").unlink()
    return server


def _require_own(folder: Path, home: Path, digest: str) -> None:
    """A copy of root's home holds no data, only the way to the original's."""
    moved_to = folder / "home"
    if not (
        moved_to.read_text().strip() == str(home)
        if moved_to.exists()
        else folder.name.startswith(digest)
    ):
        raise KmvError(
            f"{home} is a copy of another KMV_HOME, or has been moved. The data in {folder} is "
            "the original's. For a copy, use `kmv db backup` and `kmv db restore`. If it was "
            f"moved, write its new path into {moved_to}."
        )


def _as_user(server: Server) -> dict[str, Any]:
    """Arguments that make a subprocess unprivileged: PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    if server.data.exists():
        owner = server.data.stat()
        return {"user": owner.st_uid, "group": owner.st_gid, "extra_groups": []}
    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def _private_folder(path: Path, server: Server) -> None:
    user = _as_user(server)
    path.mkdir(mode=0o700, exist_ok=True)
    if user:
        os.chown(path, user["user"], user["group"])
    found = path.lstat()
    if found.st_uid != user.get("user", os.geteuid()) or found.st_mode & 0o077:
        raise KmvError(f"{path} must be a folder that only the database's user can enter.")


def _connect(server: Server) -> Any:
    return psycopg2.connect(
        host=str(server.socket), port=server.port, user=SUPERUSER, dbname="postgres"
    )


def _answers(server: Server) -> bool:
    try:
        _connect(server).close()
    except psycopg2.OperationalError:
        return False
    return True


def _launch(server: Server, bi_port: int | None) -> None:
    programs = server.programs()
    _private_folder(server.data.parent, server)
    if not server.data.exists():
        _initialise(server, programs)
    elif _pg_ctl(server, programs, "status").returncode == 0:
        # Up but silent: it is recovering, or its socket was cleaned away.
        for _ in range(100):
            if _answers(server):
                return
            time.sleep(0.1)
        _pg_ctl(server, programs, "stop", "--mode=fast")
    options = f"-k {server.socket}"
    if bi_port:
        (rules := server.data / "reader_hba.conf").write_text(_READER_ALONE)
        rules.chmod(0o644)
        options += f" -h 127.0.0.1 -p {bi_port} -c hba_file={shlex.quote(str(rules))}"
    started = _pg_ctl(server, programs, "start", "--log", server.log, "-o", options)
    _succeed(started, "start", server)


def _initialise(server: Server, programs: Path) -> None:
    # Built aside and renamed, so that an interrupted first start leaves no half cluster.
    draft = server.data.with_name(f"draft-{secrets.token_hex(4)}")
    # Only the folder's owner can reach the socket, so it needs no password.
    options = ["-U", SUPERUSER, "--auth-local=trust", "--auth-host=reject", "-EUTF8", "--locale=C"]
    _succeed(_run(server, programs / "initdb", "-D", draft, *options), "be set up", server)
    with (draft / "postgresql.conf").open("a") as config:
        config.write(_CONFIG)
    draft.rename(server.data)


def _pg_ctl(server: Server, programs: Path, *args: str | Path) -> subprocess.CompletedProcess[str]:
    return _run(server, programs / "pg_ctl", *args, "-D", server.data, "--timeout=600")


def _run(server: Server, *command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        cwd="/",
        # The server outlives us: it gets none of our secrets, and none of our signals.
        env={"PATH": os.defpath, "LC_ALL": "C"},
        start_new_session=True,
        **_as_user(server),
    )


def _succeed(done: subprocess.CompletedProcess[str], verb: str, server: Server) -> None:
    if done.returncode:
        log = server.log.read_text(errors="replace").splitlines() if server.log.exists() else []
        cause = "\n".join([done.stderr.strip(), *log[-5:]])
        raise KmvError(f"The embedded PostgreSQL could not {verb}:\n{cause}")
