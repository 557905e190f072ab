"""The EDF in use is a function of its own, and a stress covers the whole book."""

from alembic import op

from kmv_etl.warehouse.schema import SQL, run_folder

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    run_folder(op.get_bind(), SQL / "migrations" / revision)
