"""What the alert rules would have done over a whole history, under other levels or scores."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from kmv_etl.alerts import events, policy, routing
from kmv_etl.alerts.state import URGENT
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.studies.shared import Evidence, Study, Tables
from kmv_etl.studies.shared.charts import BLUE, GREY, listed
from kmv_etl.studies.shared.panel import YEAR, before_default
from kmv_etl.studies.shared.study import each, labelled
from kmv_etl.studies.shared.tables import SHOWN, days_of_warning, headed, profile_names
from kmv_etl.warehouse.alerts import counterparties
from kmv_etl.warehouse.models import Model

_LEVELS = ("watch", "warning", "critical")
#: With nothing proposed, all levels are tried this much lower and higher.
_STEP = 0.5
#: The name of the proposal that changes nothing.
CURRENT = "current"
_NO_EVENTS = pd.DataFrame({"firm_key": [0], "rule": [""], "severity": [""]}).iloc[:0]


@dataclass(frozen=True)
class _Proposal:
    model: Model
    alerts: AlertSettings


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    proposals = _proposals(evidence, notes)
    raised = _events(evidence, proposals)
    now = _severities(evidence, proposals[CURRENT], raised[CURRENT])
    officers = _officers(evidence)

    def judge(name: str, proposal: _Proposal) -> Tables:
        rows = evidence.month_ends(proposal.model)[["firm_key", "date", "dd"]]
        both = pd.concat(
            {"severity": now, "severity_proposed": _severities(evidence, proposal, raised[name])},
            axis=1,
        ).rename_axis("firm_key")
        changed = both[both["severity"] != both["severity_proposed"]].reset_index()
        followed = before_default(rows, evidence.defaults, evidence.as_of)
        failures = followed.groupby("firm_key")["default_date"].first().dropna()
        warned, news = warnings(raised[name], failures), urgent(raised[name])
        mails = len(news.merge(officers, on="firm_key").drop_duplicates(["officer", "date"]))
        years = (pd.Timestamp(evidence.as_of) - rows["date"].min()) / YEAR
        summary = {
            **dict(zip(_LEVELS, proposal.alerts.levels(), strict=True)),
            "firms_changed": len(changed),
            "firms_in_breach": both["severity_proposed"].isin(URGENT).sum(),
            "urgent_events": len(news),
            "mails": mails,
            "mails_per_year": mails / years if years >= 1 else np.nan,
            "defaults": len(warned),
            "caught": warned["caught"].sum(),
            "median_lead_days": warned["lead_days"].astype("float64").dropna().median(),
        }
        views = {
            "replay_summary": pd.DataFrame([summary]),
            "replay_firms": evidence.named(changed),
            "replay_defaults": evidence.named(warned),
        }
        model = proposal.model
        return labelled(
            views, proposal=name, model=model.name, looks_ahead=model.profile.looks_ahead
        )

    return each(proposals, judge, notes)


def _proposals(evidence: Evidence, notes: list[str]) -> dict[str, _Proposal]:
    asked, alerts, champion = evidence.question, evidence.settings.alerts, evidence.model
    proposals = {CURRENT: _Proposal(champion, alerts)}
    if asked.given(*_LEVELS, "champion"):
        model = evidence.model_named(asked.champion)
        return proposals | {"proposed": _Proposal(model, _with(alerts, asked.given(*_LEVELS)))}
    for step in (-_STEP, _STEP):
        levels: dict[str, object] = {name: getattr(alerts, name) + step for name in _LEVELS}
        try:
            proposals[f"levels {step:+g}"] = _Proposal(champion, _with(alerts, levels))
        except UsageError as clash:
            notes.append(f"Left out, levels {step:+g}: {clash}")
    for model in evidence.models[1:]:
        if not model.profile.looks_ahead:
            proposals[f"champion {model.name}"] = _Proposal(model, alerts)
    return proposals


def _with(alerts: AlertSettings, levels: dict[str, object]) -> AlertSettings:
    """As if the levels were written in kmv.toml."""
    try:
        return AlertSettings.model_validate(alerts.model_dump() | levels)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UsageError(f"These levels cannot be used: {cause}.") from None


def _events(evidence: Evidence, proposals: dict[str, _Proposal]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in proposals}
    for keys in evidence.shards():
        firms = evidence.alert_firms[evidence.alert_firms["firm_key"].isin(keys)]
        for model in evidence.models:
            if not (own := {name: p for name, p in proposals.items() if p.model == model}):
                continue
            days = evidence.days(model, keys, ["status", "dd"])
            for name, proposal in own.items():
                parts[name].append(
                    replayed_events(days, firms, evidence.defaults, proposal.alerts, evidence.as_of)
                )
    return {name: pd.concat(found, ignore_index=True) for name, found in parts.items()}


def _severities(evidence: Evidence, proposal: _Proposal, raised: pd.DataFrame) -> pd.Series:
    scored = pd.Index(evidence.month_ends(proposal.model)["firm_key"].unique())
    return severities(raised, scored.intersection(evidence.live["firm_key"]))


def _officers(evidence: Evidence) -> pd.DataFrame:
    """firm_key and officer, as mail is routed today."""
    settings, borrowers = evidence.settings, counterparties(evidence.tx)
    routes = routing.route(evidence.firms, borrowers, settings.alerts.officers, settings.alert_to)
    return routes[["firm_key", "officer"]].dropna().drop_duplicates().astype({"firm_key": "int64"})


def replayed_events(
    history: pd.DataFrame,
    firms: pd.DataFrame,
    defaults: pd.DataFrame,
    settings: AlertSettings,
    as_of: dt.date,
) -> pd.DataFrame:
    """The events of the nightly job's own rules, had `settings` always been in force.

    Takes daily rows with status and dd, and the firms' sector, firm_id and threshold. Firms are
    independent, so run it by shard and concatenate.
    """
    start = pd.Timestamp(BEGINNING).as_unit("s")
    # A firm that has since been removed was watched while it had prices.
    terms = policy.wanted(firms.assign(tracked=True), settings).assign(from_date=start)
    since = history.groupby("firm_key")["date"].min()
    return events.events(history, since, as_of, terms.sort_values("firm_key"), _NO_EVENTS, defaults)


def urgent(raised: pd.DataFrame) -> pd.DataFrame:
    """The events that go in a digest."""
    return raised[raised["event"].isin(["entered", "worsened"]) & raised["severity"].isin(URGENT)]


def severities(raised: pd.DataFrame, scored: pd.Index) -> pd.Series:
    """The last severity of each firm that was ever `scored`."""
    levels = raised[raised["rule"] == "threshold"].sort_values("date")
    return levels.groupby("firm_key")["severity"].last().reindex(scored).fillna("ok")


def warnings(raised: pd.DataFrame, failures: pd.Series) -> pd.DataFrame:
    """firm_key, default_date, caught, rule, alarm_date, lead_days, for default dates by firm.

    A default is caught if some rule held the firm at warning or critical at some time in the year
    before it. The lead runs from the start of the first such spell. An alert that the score itself
    is lost does not count: it says nothing of credit.
    """
    crossings = raised[raised["severity"].isin(URGENT) != raised["previous"].isin(URGENT)]
    spells = crossings.sort_values(["date", "rule"]).reset_index(drop=True)
    spells["end"] = spells.groupby(["firm_key", "rule"])["date"].shift(-1)
    table = failures.rename("default_date").rename_axis("firm_key").reset_index()
    spells = spells[spells["severity"].isin(URGENT) & spells["dd"].notna()].merge(table)
    first = spells[~(spells["end"] + YEAR <= spells["default_date"])].drop_duplicates("firm_key")
    table = table.merge(first[["firm_key", "rule", "date"]], how="left")
    return table.rename(columns={"date": "alarm_date"}).assign(
        caught=table["date"].notna(),
        lead_days=(table["default_date"] - table["date"]).dt.days.astype("Int64"),
    )


def current_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("proposal", key=lambda names: names.replace(CURRENT, ""))


def _tables(views: Tables) -> Tables:
    rows = current_first(views["replay_summary"])
    tables = {
        "Proposals": headed(
            rows.assign(model=profile_names(rows)),
            proposal="Proposal",
            model="Profile",
            warning="Warning level",
            firms_changed="Change today",
            firms_in_breach="In breach today",
            mails="Mails",
            mails_per_year="A year",
            defaults="Defaults",
            caught="Caught",
            median_lead_days="Median lead, days",
        )
    }
    if len(firms := views["replay_firms"].sort_values(["proposal", "firm_id"])):
        first = firms.groupby("proposal").head(max(3, 2 * SHOWN // len(rows)))
        tables[f"Changes of severity today: {len(first)} of {len(firms):,}"] = headed(
            first,
            proposal="Proposal",
            name="Firm",
            firm_id="Id",
            severity="Now",
            severity_proposed="Would be",
        )
    if len(failed := views["replay_defaults"]):
        wide = days_of_warning(failed, "proposal").reindex(columns=rows["proposal"].tolist())
        tables["Days of warning before the latest defaults"] = wide.tail(SHOWN).reset_index()
    return tables


def _chart(figure: Any, views: Tables) -> None:
    rows = current_first(views["replay_summary"])
    measures = {"mails": "Mails in all", "firms_in_breach": "In breach today"}
    if failures := rows["defaults"].max():
        measures |= {"caught": f"Defaults caught, of {failures}"}
    if rows["caught"].any():
        measures |= {"median_lead_days": "Median lead, days"}
    names = rows["proposal"].mask(
        rows["looks_ahead"].astype(bool), "Looks ahead: " + rows["proposal"]
    )
    colours = [GREY, *[BLUE] * (len(rows) - 1)]
    panels = figure.subplots(1, len(measures), sharey=True)
    for axes, (column, title) in zip(panels, measures.items(), strict=True):
        bars = axes.barh(listed(axes, names), rows[column], 0.6, color=colours)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3, fontsize=8)
        axes.set(title=title, xlim=(0, 1.3 * rows[column].max() or 1))
        axes.locator_params(axis="x", nbins=3, integer=True)


STUDY = Study(
    name="replay",
    title="Replay before a change",
    description="What the alert rules would have done over the whole history with other levels or "
    "another champion. Nothing is changed, and no mail is sent.",
    views=("replay_summary", "replay_firms", "replay_defaults"),
    compute=_compute,
    tables=_tables,
    chart=_chart,
    options=(*_LEVELS, "champion"),
    order=160,
)
