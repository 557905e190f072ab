"""The short mails that pass alerts on: to whoever takes one over, and to a superior."""

import pandas as pd

from kmv_etl.alerts.answers import by_urgency
from kmv_etl.reporting.mail import layout
from kmv_etl.reporting.mail.firm_rows import (
    ABOUT_FIGURES,
    COLUMNS,
    ON_THE_DESK,
    figures,
    left_out,
    row,
)
from kmv_etl.reporting.mail.message import Letter
from kmv_etl.reporting.wording import at_stake, count, one_line

_ROWS = 25


def handed_over(firms: pd.DataFrame, desk_url: str | None) -> Letter:
    """`firms` are rows of the watch list, with `handed_by` and its `reason`."""
    words = firms["handed_by"] + " wrote: " + firms["reason"].map(lambda text: one_line(text, 300))
    lead = f"You have been handed the alerts of {count(len(firms), 'firm')}"
    return _letter("Handed to you", lead, firms.assign(words=words), desk_url)


def escalated(firms: pd.DataFrame, days: int, desk_url: str | None) -> Letter:
    """`firms` are rows of the watch list, with their `officers` and the day they were `mailed`."""
    words = "Mailed on " + firms["mailed"].astype(str) + ". It waits for " + firms["officers"] + "."
    lead = f"For {count(days, 'working day')}, nobody has answered the alerts of "
    lead += count(len(firms), "firm")
    return _letter("Unanswered credit alerts", lead, firms.assign(words=words), desk_url)


def _letter(title: str, lead: str, firms: pd.DataFrame, desk_url: str | None) -> Letter:
    firms = by_urgency(firms).assign(bank_exposure=firms["exposure"])
    rows = [row(firm, [firm["words"]], figures(firm)) for _, firm in firms.head(_ROWS).iterrows()]
    table = layout.Table("Firms", COLUMNS, rows, left_out(firms.iloc[_ROWS:]))
    footer = [ABOUT_FIGURES, *[ON_THE_DESK] * bool(desk_url)]
    page = layout.Page(
        title, f"{lead}{at_stake(firms)}.", tables=[table], footer=footer, desk_url=desk_url
    )
    others = f" and {len(firms) - 1:,} more" * (len(firms) > 1)
    attached = {"firms.csv": layout.as_csv(firms, note=firms["words"])} if table.rest else {}
    return layout.letter(f"{title}: {one_line(firms['name'].iloc[0], 60)}{others}", page, attached)
