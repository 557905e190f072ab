"""Facts in force and the watch list become functions, and a finding says when it was known."""

from alembic import op

from kmv_etl.warehouse.schema import SQL, run_folder

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run_folder(op.get_bind(), SQL / "migrations" / revision)
