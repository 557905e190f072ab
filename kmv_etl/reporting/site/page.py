"""Fill the templates, and put the style, the script and the figures inside the page."""

import base64
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment
from markupsafe import Markup

from kmv_etl.alerts.rules import RULES
from kmv_etl.config.profile import Profile
from kmv_etl.credit import grades
from kmv_etl.credit.edf import drivers
from kmv_etl.credit.edf.methods import METHODS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.scores import (
    ACCOUNTS_HOLD_DAYS,
    COVERED,
    SEVERITY_RULE,
    STALE_PRICE_DAYS,
    STATUS_WORDS,
)
from kmv_etl.reporting import pages
from kmv_etl.reporting.section import Section
from kmv_etl.reporting.site import payload, watchlist
from kmv_etl.reporting.wording import money, percent

_PACKAGE = "kmv_etl.reporting.site"
#: They share one scope, in this order.
_SCRIPTS = (
    *("data", "words", "elements", "chart"),
    *("overview", "watchlist", "edf", "firm", "comparisons"),
)
_DESK_SCRIPTS = ("desk_forms", "desk")
#: Each has a scope of its own, and hears from the scripts by events.
_DESK_MODULES = ("drafts", "place", "live")
#: Where the desk puts who is signed in.
USER_MARK = "<!--user-->"


@dataclass(frozen=True)
class Origin:
    """Which figures the page shows."""

    day: dt.date
    #: A day was asked for, and nothing after it is shown.
    dated: bool
    #: That day was scored afterwards, with later ones.
    backfilled: bool
    simulated: bool
    run_id: int
    published_at: dt.datetime
    model: str
    profile: Profile
    #: None for a run that gave no EDFs.
    edf_setup: Setup | None
    #: That of exposure and expected loss, if the bank has named it.
    currency: str | None


@dataclass(frozen=True)
class Quality:
    counts: pd.DataFrame
    newest: pd.DataFrame
    runs: pd.DataFrame
    #: A market's DD has jumped, and nobody has undone or confirmed that.
    jumped: bool


@dataclass(frozen=True)
class Compared:
    years: pd.DataFrame
    crisis_summary: pd.DataFrame


@dataclass(frozen=True)
class Report:
    origin: Origin
    firms: pd.DataFrame
    #: The last event of each rule under which a firm is not ok.
    open_alerts: pd.DataFrame
    defaults: pd.DataFrame
    #: Each time that a firm left a breach by a change of policy, newest first.
    policy_exits: pd.DataFrame
    #: Borrowers that no firm on the watch list stands for.
    unlinked: pd.DataFrame
    crises: pd.DataFrame
    quality: Quality
    #: These three are empty in the report of a past day.
    overrides: pd.DataFrame
    follow_ups: pd.DataFrame
    closes: pd.DataFrame
    compared: Compared | None = None
    studies: Sequence[Section] = ()
    limits: pd.DataFrame | None = None
    #: From `payload.block`. Each firm's `block` is a position here.
    blocks: Sequence[str] = ()
    #: The page is the desk's, which asks its server for those four, and for the trends.
    desk: bool = False


@cache
def _templates() -> Environment:
    templates = pages.templates(_PACKAGE)
    templates.filters |= {"cell": _cell, "day": _day, "picture": _picture, "money": money}
    templates.filters["percent"] = lambda share: "–" if pd.isna(share) else percent(share)
    templates.tests["numbers"] = lambda column: column.dtype.kind in "iuf"
    templates.tests["about_pd"] = lambda name: "pd" in re.split("[^a-z]", str(name).lower())
    return templates


def render_studies(studies: Sequence[Section]) -> str:
    return _templates().get_template("study_cards.html").render(studies=studies)


def render_limits(limits: pd.DataFrame, currency: str | None, names: dict[str, str]) -> str:
    template = _templates().get_template("limit_cards.html")
    return template.render(limits=limits, currency=currency, names=names)


def render(report: Report) -> Iterator[str]:
    """The page, piece by piece."""
    script = '"use strict";\n'
    names = [*_SCRIPTS, *_DESK_SCRIPTS * report.desk, "main"]
    script += "".join(f"const {name} = {payload.as_json(is_)};\n" for name, is_ in _terms().items())
    script += "\n".join(pages.static(_PACKAGE, f"{name}.js") for name in names)
    return (
        _templates()
        .get_template("report.html")
        .generate(
            **vars(report),
            age=(dt.date.today() - report.origin.day).days,
            stale_after=STALE_PRICE_DAYS,
            exposure=f"Exposure, {code}" if (code := report.origin.currency) else "Exposure",
            currency=code,
            new_for=watchlist.NEW_FOR_DAYS,
            accounts_hold=ACCOUNTS_HOLD_DAYS,
            scale=_scale(report),
            periods=watchlist.PERIODS,
            published=f"{report.origin.published_at.astimezone(dt.UTC):%Y-%m-%d %H:%M} UTC",
            user_mark=Markup(USER_MARK),
            names=dict(zip(report.firms["firm_id"], report.firms["name"], strict=True)),
            style=pages.static(_PACKAGE, "report.css"),
            script=Markup(script),
            modules=[pages.static(_PACKAGE, f"{name}.mjs") for name in _DESK_MODULES * report.desk],
            figures=Markup(_figures(report)),
        )
    )


def _terms() -> dict[str, object]:
    """What the script shares with the mail, so that the two agree."""
    return {
        "SEVERITY_RULE": SEVERITY_RULE,
        "COVERED": COVERED,
        "NEW_FOR_DAYS": watchlist.NEW_FOR_DAYS,
        "DRIVER_LABELS": drivers.LABELS,
        "METHODS": {
            name: {
                "number": one.number,
                "priced": one.priced,
                "inputs": one.names,
                "source": one.source,
            }
            for name, one in METHODS.items()
            if not one.part_of
        },
        "STATUS_LABELS": {status: label for status, (label, _) in STATUS_WORDS.items()},
        "RULES": {
            rule.name: {
                "aboutCredit": rule.about_credit,
                "badge": rule.wording.badge,
                "counted": rule.wording.counted,
                "caused": rule.assess is None,
                "ended": rule.wording.ended,
            }
            for rule in RULES
        },
    }


def _scale(report: Report) -> dict[str, float]:
    """Each grade and the highest EDF that it takes, best first. Empty if the run had no EDFs."""
    scale = setup.master_scale if (setup := report.origin.edf_setup) else {}
    return {grade: scale[grade] for grade in grades.best_first(scale)}


def _figures(report: Report) -> str:
    tables = ["firms", "open_alerts", "defaults", "policy_exits"]
    tables += ["crises", "overrides", "follow_ups"]
    figures = {name: payload.table(getattr(report, name)) for name in tables} | {
        "day": (report.origin.day - dt.date(1970, 1, 1)).days,
        "grades": list(_scale(report)),
        "grade_edfs": [*setup.typical_edfs.values()] if (setup := report.origin.edf_setup) else [],
        "run": report.origin.run_id,
        "unlinked": report.unlinked[["name", "counterparty_id"]].to_numpy().tolist(),
        "currency": report.origin.currency,
    }
    return in_script(figures | (comparisons(report.compared) if report.compared else {}))


def comparisons(compared: Compared) -> dict[str, object]:
    return {name: payload.table(rows) for name, rows in vars(compared).items()}


def in_script(value: object) -> str:
    # Inside a script element only "<" can end the text, and JSON has another way to write it.
    return payload.as_json(value).replace("<", "\\u003c")


def _picture(svg: str) -> str:
    """As an image, a drawing can run no script and its ids meet no other's."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _day(day: dt.date) -> str:
    return f"{day.day} {day:%B %Y}"


def _cell(value: Any, column: str = "") -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dt.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, int):
        return str(value) if str(column).lower() in ("year", "run", "row") else f"{value:,}"
    if isinstance(value, float):
        if abs(value) >= 1000:
            return f"{value:,.0f}"
        return f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
    return str(value)
