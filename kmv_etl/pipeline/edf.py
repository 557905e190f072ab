"""Work out a shard's EDFs from its scores, for a run or to verify one."""

import pandas as pd

from kmv_etl.credit.edf import history as edf_history
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.runs import Run
from kmv_etl.model import history
from kmv_etl.warehouse import edfs
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.models import Model

_READ = [
    *("firm_key", "date", "status", "dd", "dd_merton", "equity_value", "total_liabilities"),
    "period_end",
]


def lookback_days(chosen: list[Model]) -> int:
    profiles = [edf_history.PROFILE, *(model.profile for model in chosen)]
    return max(map(history.lookback_days, profiles))


class Shard:
    """It is shown each profile's scores in turn, and keeps what the EDFs need of them."""

    def __init__(self, known: Facts, since: pd.Series) -> None:
        self._known, self._since = known, since
        self._scores: dict[str, pd.DataFrame] = {}

    def see(self, model: Model, scores: pd.DataFrame) -> None:
        if model.champion:
            self._scores["champion"] = scores[_READ]
        if edf_history.suits(model.profile):
            self._scores["suited"] = scores[_READ]

    def rows(self, tx: Transaction, run: Run, setup: Setup) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The EDFs that the run sees stored, and those that follow from the facts."""
        assert run.through
        known, since = self._known, self._since
        if (scores := self._scores.get("suited")) is None:
            scores = history.score(known, edf_history.PROFILE, since)
        stored, champion = edfs.read(tx, run.run_id, since, run.through), self._scores["champion"]
        fresh = edf_history.edfs(known, scores, champion, since, run.through, stored, setup)
        return stored[stored["date"].to_numpy() >= since[stored["firm_key"]].to_numpy()], fresh
