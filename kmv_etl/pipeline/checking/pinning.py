"""Keep people's corrections in force when a source sends the old values again."""

import json
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from kmv_etl.domain.batch import COMMAND, FILES, RETRACTION
from kmv_etl.domain.datasets import DTYPES, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.domain.positions import position
from kmv_etl.domain.signature import Signature
from kmv_etl.pipeline.job import StepContext
from kmv_etl.quality import anomalies, gate
from kmv_etl.quality.check import records
from kmv_etl.warehouse import changes, facts, findings, pins, retractions, staging
from kmv_etl.warehouse.database import Transaction

PIN_DISAGREES, UNDONE = "pin_disagrees", "correction_undone"
Columns = dict[int, set[str]]


@dataclass
class Pinning:
    context: StepContext
    dataset: Dataset
    #: Whether any retracted row was sent again.
    kept_out: bool = False

    @cached_property
    def _retractions(self) -> pd.DataFrame:
        return retractions.standing(self.context.tx, self.dataset.name)

    @cached_property
    def _pins(self) -> pd.DataFrame:
        return standing_pins(self.context.tx, self.dataset)

    @cached_property
    def _loads(self) -> pd.DataFrame:
        return staging.loads(self.context.tx, self.context.run.run_id)

    @property
    def pinned(self) -> pd.Index:
        """The loads of this run that pin their rows."""
        return self._loads["pin_reason"].dropna().index

    @cached_property
    def _overruling(self) -> pd.Index:
        """The loads in which a person overrules whatever was decided before."""
        loads = self._loads
        return loads.index[loads["pin_reason"].notna() | (loads["origin"] == COMMAND)]

    def screen(self, rows: pd.DataFrame, columns: Columns) -> pd.DataFrame:
        """Return the rows without those that were retracted, and with pinned cells unchanged."""
        if rows.empty or (self._retractions.empty and self._pins.empty):
            return rows
        parts = []
        for load_id, own in rows.groupby("load_id"):
            given = [name for name in self.dataset.values if name in columns[load_id]]
            if load_id not in self._overruling:
                own = self._with_pins(self._without_retracted(own, given), given)
            elif self._loads.at[load_id, "dates_only"]:
                self._refuse_if_pinned(own, given, self._loads.at[load_id, "source"])
            parts.append(own)
        return pd.concat(parts).sort_index()

    def pin(self, rows: pd.DataFrame) -> None:
        """Pin those of the sound rows whose load asks for it."""
        tx, run_id, dataset = self.context.tx, self.context.run.run_id, self.dataset
        for load_id, reason in self._loads["pin_reason"].dropna().items():
            if (own := rows[rows["load_id"] == load_id]).empty:
                continue
            load = self._loads.loc[load_id]
            if not load["dates_only"]:
                keys = [json.dumps(key) for key in records(own.filter([*dataset.key, "position"]))]
                pins.add(tx, run_id, load_id, keys)
                findings.resolve_for(tx, run_id, [PIN_DISAGREES, UNDONE], placed(own, dataset))
            signature = Signature(self.context.job.actor, reason)
            subject, firms = describe(own, dataset), own.get("firm_key")
            if pd.notna(load["pinned_from"]):
                subject += f" from {load['pinned_from']:%Y-%m-%d}"
            action = "backdate" if load["dates_only"] else "pin"
            changes.log(tx, signature, action, subject, firms, load["source"], load_id)

    def flag_undone(self, added: pd.DataFrame, replaced: pd.DataFrame, columns: Columns) -> None:
        """Flag the rows that bring back a value which another source had corrected."""
        tx, dataset = self.context.tx, self.dataset
        added = added[replaced["load_id"].notna() & ~added["load_id"].isin(self._overruling)]
        if added.empty or self.context.run.kind == "load":
            return
        added = added.assign(correction=replaced["load_id"])
        loads = retractions.loads(tx, pd.concat([added["load_id"], added["correction"]]))
        by, now = (
            loads.loc[added[name]].set_axis(added.index) for name in ("correction", "load_id")
        )
        # A firm's exposure may well go back to an earlier value. A past day's close does not.
        corrected = (by["kind"] == "load") | (dataset.dated_by in dataset.key)
        added = added[corrected & (by["source"] != now["source"]) & (by["origin"] != RETRACTION)]
        if added.empty:
            return
        stored = facts.stored_like(tx, dataset, added, every_version=True)
        if dataset.per_firm:
            firm_ids = facts.firm_keys(tx).reset_index().set_index("firm_key")["firm_id"]
            added = added.assign(firm_id=added["firm_key"].map(firm_ids))
            # A value that the gate has flagged was no correction.
            flagged = findings.open_places(tx, dataset.name, anomalies.NAMES)
            places = pd.MultiIndex.from_frame(placed(added, dataset)[["firm_id", "date"]])
            added = added[~places.isin(pd.MultiIndex.from_frame(flagged))]
        for (load_id, correction), own in added.groupby(["load_id", "correction"]):
            given = [name for name in dataset.values if name in columns[load_id]]
            undone = own[
                among(own, stored[stored["load_id"] < correction], [*dataset.stored_key, *given])
            ]
            source = loads.at[correction, "source"]
            for _, one in undone.groupby(dataset.labels, dropna=False):
                self._flag(
                    one.head(1),
                    UNDONE,
                    f"{describe(one, dataset)} went back to what load {correction:.0f} ({source}) "
                    "had corrected. To keep the correction, load it again with --pin",
                )

    def _refuse_if_pinned(self, rows: pd.DataFrame, given: list[str], source: str) -> None:
        rows = self._with_pins(rows.assign(masked=False), given)
        if rows["masked"].any():
            raise InputError(
                f"{source}: {describe(rows[rows['masked']], self.dataset)} is pinned at other "
                "values. Add --pin to overrule that, or use `kmv unpin` first."
            )

    def _without_retracted(self, rows: pd.DataFrame, given: list[str]) -> pd.DataFrame:
        tx, dataset = self.context.tx, self.dataset
        keys = rows["firm_key"].unique().tolist() if dataset.per_firm else None
        cells = [*dataset.stored_key, *given]
        for retraction, of_load in self._retractions["of_load"].items():
            gone = retractions.versions(tx, dataset, retraction, keys)
            repairs = retractions.loads(tx, gone["load_id"])["origin"] == RETRACTION
            gone = gone[~gone["load_id"].isin(repairs.index[repairs])]
            again = among(rows, gone, cells)
            if not again.any():
                continue
            # A corrected copy of a retracted file changes or drops some rows, and means the others.
            load_id = int(rows["load_id"].iloc[0])
            corrects = not among(gone, rows, cells).all() or staging.is_shorter(
                tx, load_id, retraction
            )
            if corrects and pd.notna(of_load) and self._replaces(load_id, of_load):
                continue
            # A retracted version may differ from the one in force only in columns not given here.
            again &= ~among(rows, facts.stored_like(tx, dataset, rows[again]), cells)
            if again.any():
                self._flag(
                    rows[again].head(1),
                    "retracted_row",
                    f"rows that load {retraction} retracted came again, and stay out. If they are "
                    f"right, load them with --pin, or run: kmv retract --load {retraction}",
                )
                rows, self.kept_out = rows[~again], True
        return rows

    def _replaces(self, load_id: int, retracted: int) -> bool:
        """A person's own load does, and a file of the same days. A feed's overlap does not."""
        both = retractions.loads(self.context.tx, pd.Series([load_id, retracted]))
        same_days = both[["first_day", "last_day"]].nunique().eq(1).all()
        return self.context.run.kind == "load" or (same_days and both["origin"].eq(FILES).all())

    def _with_pins(self, rows: pd.DataFrame, given: list[str]) -> pd.DataFrame:
        dataset, key = self.dataset, self.dataset.stored_key
        for pinned_columns, pinned in self._pins.groupby("columns"):
            names = [name for name in given if name in str(pinned_columns).split()]
            kept = pinned[key].drop_duplicates()
            kept = kept.merge(facts.stored_like(self.context.tx, dataset, kept))
            theirs = _aligned(rows, kept, key)
            differs = theirs["load_id"].notna() & ~facts.agree(rows, theirs, names)
            self._flag_pins(rows[differs], theirs[differs], names)
            rows = rows.assign(**{name: rows[name].mask(differs, theirs[name]) for name in names})
            rows["masked"] = differs | rows.get("masked", False)
            if "published_on" in key:
                # A correction with no date stands for its period, whenever that was published.
                theirs = _aligned(rows, kept[kept["published_on"].isna()], key[:-1])
                rival = theirs["load_id"].notna() & rows["published_on"].notna()
                rival &= ~facts.agree(rows, theirs, names)
                self._flag_pins(rows[rival], theirs[rival], names)
                rows = rows[~rival]
        return rows

    def _flag_pins(self, rows: pd.DataFrame, pinned: pd.DataFrame, names: list[str]) -> None:
        details = []
        for sent, kept in zip(records(rows), records(pinned), strict=True):
            name = next(name for name in names if sent[name] != kept[name])
            whose = "" if self.dataset.per_firm else f" of {_label(sent, self.dataset)}"
            details.append(
                f"the source gives {sent[name]} for {name}{whose}, which is pinned at {kept[name]}"
            )
        self._flag(rows, PIN_DISAGREES, details)

    def _flag(self, rows: pd.DataFrame, check_name: str, detail: str | list[str]) -> None:
        found = placed(rows, self.dataset).assign(
            check_name=check_name, action="flagged", detail=detail, load_id=rows["load_id"]
        )
        findings.record(self.context.tx, self.context.run.run_id, found)


def standing_pins(tx: Transaction, dataset: Dataset) -> pd.DataFrame:
    """The pins in force by pin_id, with the columns of their key."""
    found = pins.standing(tx, dataset.name)
    types = {name: DTYPES[dataset.column(name).kind] for name in dataset.key}
    found = found.join(
        gate.from_cells(found["key"], dataset).reindex(columns=list(types)).astype(types)
    )
    if dataset.per_firm:
        keys = facts.firm_keys(tx, retracted_too=True) if len(found) else {}
        found["firm_key"] = found["firm_id"].map(keys).astype("int64")
    if dataset.owners:
        named = pd.Series([json.loads(key).get("position") for key in found["key"]], found.index)
        found["position"] = named.astype("str").fillna(position(found))
    return found


def placed(rows: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Where a finding on each row belongs: its dataset, firm_id and date."""
    place = {"firm_id": rows.get("firm_id"), "date": rows.get(dataset.dated_by)}
    return pd.DataFrame({"dataset": dataset.name, **place}, rows.index)


def describe(rows: pd.DataFrame, dataset: Dataset) -> str:
    """Some facts in a few words, such as `prices ACME 2024-05-02`."""
    labels = rows[dataset.labels].drop_duplicates()
    words = [dataset.name, *(_label(row, dataset) for row in records(labels.head(1)))]
    if len(labels) > 1:
        words.append(f"and {len(labels) - 1:,} more")
    if dataset.dated_by in dataset.key:
        days = dict.fromkeys(rows[dataset.dated_by].agg(["min", "max"]))
        words.append(" to ".join(f"{day:%Y-%m-%d}" for day in days))
    return " ".join(words)


def _label(row: dict[str, object], dataset: Dataset) -> str:
    return " ".join(str(row[name]) for name in dataset.labels if row[name] is not None)


def _aligned(rows: pd.DataFrame, stored: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    return rows[key].merge(stored, how="left", on=key).set_axis(rows.index)


def among(rows: pd.DataFrame, stored: pd.DataFrame, on: list[str]) -> pd.Series:
    """Which rows have the cells of one in `stored`, in these columns."""
    found = rows[on].merge(stored[on].drop_duplicates(), how="left", indicator=True)["_merge"]
    return (found == "both").set_axis(rows.index)
