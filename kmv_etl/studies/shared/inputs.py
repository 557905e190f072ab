"""What the studies read, all from one snapshot of the warehouse."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from kmv_etl.book import stress
from kmv_etl.config.settings import Settings
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.scenarios.revalue import SCORE_INPUTS
from kmv_etl.domain.errors import DeclinedError, UsageError
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.model import statements, timeline
from kmv_etl.studies.shared import panel
from kmv_etl.studies.shared.options import StudyOptions
from kmv_etl.warehouse import alerts, edfs, facts, models, panels, runs, scores
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.models import Model

#: A history with more firm-days than this is backtested on month ends.
DAILY_ROWS = 400_000
_DAYS_A_MONTH = 21

_MONTHLY = ("dd", "pd", "equity_value", "equity_vol", "default_point", "rate")
_FIRM = ["firm_key", "firm_id", "name", "sector"]


@dataclass
class StudyInputs:
    """Reads from the warehouse on demand, and caches what several studies need."""

    settings: Settings
    tx: Transaction
    options: StudyOptions
    #: Frames that are made outside this class, by name.
    cache: dict[str, pd.DataFrame] = field(default_factory=dict)
    _month_ends: dict[int, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def head(self) -> runs.Head:
        return runs.head(self.tx)

    @cached_property
    def as_of(self) -> dt.date:
        """No study sees a score or a default after this day."""
        asked, last = self.options.date, self.head.as_of
        if last is None:
            raise DeclinedError("Nothing has been scored yet. Start with `kmv run` or `kmv demo`.")
        if asked and asked > last:
            raise UsageError(f"--date {asked} is after the last day scored, {last}.")
        if asked and asked < BEGINNING:
            raise UsageError(f"--date {asked} is before {BEGINNING}, the first day that is kept.")
        return asked or last

    @cached_property
    def models(self) -> list[Model]:
        """The profiles that the last run scored, the champion first."""
        return models.of_run(self.tx, self.head.run_id)

    @property
    def model(self) -> Model:
        return self.model_named(self.options.model)

    def model_named(self, name: str | None) -> Model:
        """The profile of this name, or the champion if there is no name."""
        for model in self.models:
            if name in (None, model.name):
                return model
        raise UsageError(
            f"The last run scored no profile {name!r}, only "
            f"{', '.join(model.name for model in self.models)}. Add it to kmv.toml and `kmv run`."
        )

    @cached_property
    def firms(self) -> pd.DataFrame:
        """All firms, including removed ones, so that the history is not only of survivors."""
        return facts.portfolio(self.tx, self.head.run_id, self.options.date or self.head.as_of)

    def with_firm_names(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` with each firm's id, name and sector."""
        return rows.drop(columns=_FIRM[1:], errors="ignore").merge(self.firms[_FIRM], on="firm_key")

    def shards(self, keys: list[int] | None = None) -> Iterator[list[int]]:
        keys = self.firms["firm_key"].tolist() if keys is None else keys
        size = self.settings.shard_size
        # No firms are one empty shard, so that a reader still gets its columns.
        return (keys[first : first + size] for first in range(0, len(keys) or 1, size))

    def facts(self, dataset: str, keys: list[int] | None = None) -> pd.DataFrame:
        return facts.read(self.tx, dataset, keys, last=self.as_of, load_id=self.head.load_id)

    @cached_property
    def defaults(self) -> pd.DataFrame:
        return self.default_spells[["firm_key", "date"]]

    @cached_property
    def default_spells(self) -> pd.DataFrame:
        """The defaults, each with the day of its cure."""
        return self.facts("defaults")[["firm_key", "date", "cured_on"]]

    @cached_property
    def alert_firms(self) -> pd.DataFrame:
        """The firms, with the columns that `alerts.policy` reads."""
        return facts.firms(self.tx, load_id=self.head.load_id)

    @cached_property
    def live_firms(self) -> pd.DataFrame:
        """The firms that had not failed by the day. On the last day, only the tracked ones."""
        watched = self.firms["tracked"].astype(bool) | (self.as_of != self.head.as_of)
        failed = self.default_spells[~(self.default_spells["cured_on"] <= pd.Timestamp(self.as_of))]
        return self.firms[watched & ~self.firms["firm_key"].isin(failed["firm_key"])]

    @cached_property
    def latest_scores(self) -> pd.DataFrame:
        """The score on `as_of` of each live firm with a fresh DD, or of the one in `--firm`."""
        firms, asked = self.live_firms, self.options.firm
        if asked is not None:
            if not (self.firms["firm_id"] == asked).any():
                raise UsageError(f"No firm has the id {asked!r}. See bi.firms.")
            firms = firms[firms["firm_id"] == asked]
        firms = firms[
            firms["firm_key"].isin(facts.listed_on(self.tx, self.head.run_id, self.as_of))
        ]
        keys, columns = firms["firm_key"].tolist(), ["dd", "pd", *SCORE_INPUTS]
        days = min(self.as_of, self.head.market_day or self.as_of), self.as_of
        rows = panels.latest(
            self.tx, self.head.run_id, self.model.model_id, keys, *days, columns
        ).dropna(subset="dd")
        if rows.empty:
            who = "No firm has a DD" if asked is None else f"{asked} has no DD"
            raise DeclinedError(
                f"{who} on {self.as_of}. A firm that is unlisted, has failed, has been removed or "
                "has a stale or halted price is left out: see `status` in bi.watchlist."
            )
        return rows.merge(firms, on="firm_key")

    def period_ends(
        self,
        model: Model,
        period: Literal["week", "month"],
        columns: Sequence[str],
        keys: list[int] | None = None,
    ) -> pd.DataFrame:
        parts = [
            panels.period_ends(
                self.tx, self.head.run_id, model.model_id, shard, self.as_of, period, columns
            )
            for shard in self.shards(keys)
        ]
        return panel.scored(pd.concat(parts, ignore_index=True))

    def month_ends(self, model: Model | None = None) -> pd.DataFrame:
        """Each firm's last DD of each month, on its own date, with its inputs."""
        model = model or self.model
        if model.model_id not in self._month_ends:
            self._month_ends[model.model_id] = self.period_ends(model, "month", _MONTHLY)
        return self._month_ends[model.model_id]

    @cached_property
    def crises(self) -> pd.DataFrame:
        """start_date and end_date, by name."""
        return panels.crises(self.tx).set_index("crisis")

    @property
    def covered_crises(self) -> dict[str, dt.date]:
        """The first day of each crisis that starts within the scored history."""
        days, starts = self.month_ends()["date"], self.crises["start_date"]
        covered = starts[starts.between(days.min(), days.max(), inclusive="right")]
        return {name: day.date() for name, day in covered.items()}

    def with_sector(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.merge(self.firms[["firm_key", "sector"]], on="firm_key")

    def days(self, model: Model, keys: list[int], columns: Sequence[str]) -> pd.DataFrame:
        """Daily scores and prices of these firms, up to `as_of`. Pass one shard at a time."""
        since = pd.Series(pd.Timestamp(BEGINNING), index=keys, dtype="datetime64[s]")
        return scores.with_prices(
            self.tx, self.head.run_id, model.model_id, self.head.load_id, since, columns, self.as_of
        )

    def rule_history(self, model: Model, keys: list[int]) -> pd.DataFrame:
        """What the alert rules read of these firms, up to `as_of`."""
        since, head = pd.Series(pd.Timestamp(BEGINNING), keys, "datetime64[s]"), self.head
        return alerts.rule_history(
            self.tx, head.run_id, model.model_id, head.load_id, since, self.as_of
        )

    def backtest_panel(self, model: Model) -> tuple[pd.DataFrame, str]:
        """Scores on dates that firms share, with any CDS spreads, and their frequency."""
        monthly = self.month_ends(model)
        daily = _DAYS_A_MONTH * len(monthly) <= DAILY_ROWS
        parts = []
        for keys in self.shards():
            own = monthly[monthly["firm_key"].isin(keys)]
            rows = self.days(model, keys, _MONTHLY) if daily else own
            quotes = self.facts("cds", keys)[["firm_key", "date", "spread_bp"]]
            parts.append(rows.merge(quotes, how="left", on=["firm_key", "date"]))
        rows = pd.concat(parts, ignore_index=True)
        if rows["spread_bp"].isna().all():
            rows = rows.drop(columns="spread_bp")
        return (panel.scored(rows), "day") if daily else (panel.period_ends(rows), "month")

    def statements_used(self, rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Row for row, these columns of the statement that each score used."""
        parts = []
        for keys in self.shards(rows["firm_key"].unique().tolist()):
            own = rows[rows["firm_key"].isin(keys)]
            stored = facts.read(
                self.tx, "statements", keys, load_id=self.head.load_id, every_version=True
            )
            known = statements.in_force(statements.versions(stored, self.model.profile))
            used = timeline.latest(
                known["firm_key"].to_numpy("int64"),
                known["known"].to_numpy("int64"),
                own["firm_key"].to_numpy("int64"),
                timeline.day_numbers(own["date"]),
            )
            parts.append(known[columns].reset_index(drop=True).reindex(used).set_axis(own.index))
        return pd.concat(parts).reindex(rows.index)

    @cached_property
    def edf_setup(self) -> Setup:
        if setup := edfs.setup_of(self.tx, self.head.run_id):
            return setup
        raise DeclinedError("No run has given EDFs yet. The next one will: `kmv run`.")

    @cached_property
    def borrowers(self) -> stress.Borrowers:
        """Every firm on `as_of`, as the watch list and the book have it."""
        assert self.edf_setup
        firms = alerts.every_firm(self.tx, self.head.run_id, self.as_of).set_index("firm_key")
        return stress.read(self.tx, self.head.run_id, firms)
