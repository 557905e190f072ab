"""Replay the alerts under proposed levels or a new champion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import ValidationError

from kmv_etl.alerts import routing
from kmv_etl.alerts.state import URGENT
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.errors import UsageError
from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import (
    SHOWN,
    Study,
    Tables,
    days_of_warning,
    each,
    headed,
    labelled,
)
from kmv_etl.reporting.study_charts import scenarios
from kmv_etl.reporting.study_charts.canvas import profile_names
from kmv_etl.studies import replay
from kmv_etl.studies.shared.panel import YEAR, before_default
from kmv_etl.warehouse.alerts import counterparties
from kmv_etl.warehouse.models import Model

_LEVELS = ("watch", "warning", "critical")
#: With nothing proposed, all levels are tried this much lower and higher.
_STEP = 0.5


@dataclass(frozen=True)
class _Proposal:
    model: Model
    alerts: AlertSettings


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    proposals = _proposals(evidence, notes)
    raised = _events(evidence, proposals)
    now = _severities(evidence, proposals[replay.CURRENT], raised[replay.CURRENT])
    officers = _officers(evidence)

    def judge(name: str, proposal: _Proposal) -> Tables:
        rows = evidence.month_ends(proposal.model)[["firm_key", "date", "dd"]]
        both = pd.concat(
            {"severity": now, "severity_proposed": _severities(evidence, proposal, raised[name])},
            axis=1,
        ).rename_axis("firm_key")
        changed = both[both["severity"] != both["severity_proposed"]].reset_index()
        outcomes = before_default(rows, evidence.defaults, evidence.as_of)
        failures = outcomes.groupby("firm_key")["default_date"].first().dropna()
        warned, news = replay.warnings(raised[name], failures), replay.urgent(raised[name])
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
    proposals = {replay.CURRENT: _Proposal(champion, alerts)}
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
                    replay.replayed_events(
                        days, firms, evidence.defaults, proposal.alerts, evidence.as_of
                    )
                )
    return {name: pd.concat(found, ignore_index=True) for name, found in parts.items()}


def _severities(evidence: Evidence, proposal: _Proposal, raised: pd.DataFrame) -> pd.Series:
    scored = pd.Index(evidence.month_ends(proposal.model)["firm_key"].unique())
    return replay.severities(raised, scored.intersection(evidence.live["firm_key"]))


def _officers(evidence: Evidence) -> pd.DataFrame:
    """firm_key and officer, as mail is routed today."""
    settings, borrowers = evidence.settings, counterparties(evidence.tx)
    routes = routing.route(evidence.firms, borrowers, settings.alerts.officers, settings.alert_to)
    return routes[["firm_key", "officer"]].dropna().drop_duplicates().astype({"firm_key": "int64"})


def _present(views: Tables) -> Tables:
    rows = scenarios.current_first(views["replay_summary"])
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


STUDY = Study(
    "replay",
    "Replay before a change",
    "What the alert rules would have done over the whole history with other levels or another "
    "champion. Nothing is changed, and no mail is sent.",
    ("replay_summary", "replay_firms", "replay_defaults"),
    _compute,
    _present,
    scenarios.replay,
    (*_LEVELS, "champion"),
)
