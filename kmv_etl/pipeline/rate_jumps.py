"""A rate that leaps has one finding, which puts every firm of its currency in doubt."""

from kmv_etl.config.profile import Profile
from kmv_etl.domain.runs import Run
from kmv_etl.quality import rate_levels
from kmv_etl.warehouse import facts, findings
from kmv_etl.warehouse.database import Transaction


def record(tx: Transaction, run: Run, champion: Profile) -> None:
    assert run.as_of and run.load_id is not None
    rates = facts.read(tx, "rates", last=run.as_of, load_id=run.load_id)
    findings.replace(tx, run.run_id, "rates", "rate_jump", rate_levels.jumps(rates, champion))
