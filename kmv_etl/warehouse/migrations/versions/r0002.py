"""A finding can be about a currency."""

from alembic import op

from kmv_etl.warehouse.schema import SQL, run_folder

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    run_folder(op.get_bind(), SQL / "migrations" / revision)
