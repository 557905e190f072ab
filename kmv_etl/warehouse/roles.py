"""An owner for migrations, a writer for the job, a reader that sees only `bi`, and the desk.

A warehouse has the roles when kmv_owner owns its schema. One that an ordinary user made has none.
"""

from collections.abc import Mapping

from psycopg2.extensions import encrypt_password

from kmv_etl.domain.errors import KmvError, UsageError
from kmv_etl.warehouse import schema_locks
from kmv_etl.warehouse.database import (
    DESK,
    OWNER,
    READER,
    WRITER,
    Transaction,
    execute,
    run_script,
    scalar,
    sql,
)

ROLES = (OWNER, WRITER, READER, DESK)


def password_variable(role: str) -> str:
    return f"{role.upper()}_PASSWORD"


def set_up(tx: Transaction, passwords: Mapping[str, str]) -> None:
    """Make the roles, and hand the warehouse over. A role given no password keeps its own."""
    new = [role for role in ROLES if not scalar(tx, "SELECT to_regrole(:role)", role=role)]
    # A bank that runs no desk needs no password for it.
    if lacking := [password_variable(role) for role in new if role not in (*passwords, DESK)]:
        raise UsageError(f"A new role needs a password. Set {', '.join(lacking)}.")
    query = """SELECT rolsuper OR rolcreaterole AND pg_has_role(datdba, 'USAGE')
               FROM pg_roles, pg_database
               WHERE rolname = current_user AND datname = current_database()"""
    if not scalar(tx, query):
        raise KmvError(
            "KMV_DATABASE_URL must name a superuser for this, or a user who owns the database "
            "and has CREATEROLE."
        )
    run_script(tx, sql("roles/10_create"))
    if not in_use(tx):
        schema_locks.take_all(tx)
    run_script(tx, sql("roles/20_hand_over"))
    for role, password in passwords.items():
        # Hashed here, so that the server's log never sees the password.
        hashed = encrypt_password(password, role, tx.connection.cursor(), "scram-sha-256")
        execute(tx, f"ALTER ROLE {role} PASSWORD :hashed", hashed=hashed)


def in_use(tx: Transaction) -> bool:
    return _owner(tx) == OWNER


def become_owner(tx: Transaction) -> None:
    """Act as whoever owns the schema, so that what is created is theirs too."""
    if (owner := _owner(tx)) is None:
        return
    if not scalar(tx, "SELECT pg_has_role(:owner, 'MEMBER')", owner=owner):
        raise KmvError(
            f"Only {owner}, who owns the warehouse, can do this. "
            "For this one command, set KMV_DATABASE_URL to connect as that user."
        )
    execute(tx, "SELECT set_config('role', :owner, true)", owner=owner)


def become_reader(tx: Transaction) -> None:
    if in_use(tx) and scalar(tx, "SELECT pg_has_role(:role, 'MEMBER')", role=READER):
        execute(tx, f"SET LOCAL ROLE {READER}")


def may_write_facts(tx: Transaction) -> bool:
    return bool(scalar(tx, "SELECT has_table_privilege('kmv.prices', 'INSERT')"))


def grant(tx: Transaction) -> None:
    if in_use(tx):
        run_script(tx, sql("roles/30_grants"))


def _owner(tx: Transaction) -> str | None:
    query = "SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'kmv'"
    owner: str | None = scalar(tx, query)
    return owner
