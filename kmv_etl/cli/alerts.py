"""kmv alerts list, ack, silence, summary and test."""

import datetime as dt
import re
from typing import TYPE_CHECKING, Annotated

import typer

from kmv_etl.cli.signature import By, Reason, signed
from kmv_etl.cli.summary import print_deliveries
from kmv_etl.cli.terminal import current_job, date_option, print_table
from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN, addresses
from kmv_etl.domain.errors import KmvError, UsageError

if TYPE_CHECKING:
    from kmv_etl.warehouse.database import Transaction

_USUAL_DAYS, _LONGEST_DAYS = 30, 366

Firm = Annotated[str, typer.Argument(help="The firm's id.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="See and answer alerts, and try the mail.")
    group.command("list")(list_alerts)
    for command in (ack, silence, summary, test):
        group.command()(command)
    app.add_typer(group, name="alerts")


def list_alerts(
    officer: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Only the firms routed to this address.")
    ] = None,
    unacknowledged: Annotated[
        bool, typer.Option("--unacknowledged", help="Only those that wait for an answer.")
    ] = False,
) -> None:
    """List the firms that are in alert now, by severity and then exposure."""
    import pandas as pd

    from kmv_etl.alerts import answers
    from kmv_etl.pipeline.mailing.digests import routes_for
    from kmv_etl.reporting.wording import money
    from kmv_etl.warehouse import alerts, runs

    job = current_job()
    with job.warehouse.snapshot() as tx:
        as_of, watchlist = runs.head(tx).as_of, alerts.watchlist(tx)
        standing, routes = alerts.open_alerts(tx), routes_for(job, tx, watchlist)
    firms = answers.by_urgency(watchlist.set_index("firm_key"))
    if officer is not None:
        theirs = routes.loc[routes["officer"] == officer.strip().lower(), "firm_key"]
        if theirs.empty:
            raise UsageError(f"Nothing is routed to {officer!r}.")
        firms = firms[firms.index.isin(theirs.dropna())]
    waiting, by_firm = (
        answers.unacknowledged(standing, firms),
        dict(list(standing.groupby("firm_key"))),
    )
    rows = []
    for key, firm in firms[firms.index.isin(waiting if unacknowledged else by_firm)].iterrows():
        own, answer = by_firm[key], None
        if key in waiting:
            answer = "not acknowledged"
        elif pd.notna(firm["silenced_until"]):
            answer = f"silenced until {firm['silenced_until']:%Y-%m-%d}"
        elif len(acks := own.dropna(subset="acknowledged_by").sort_values("acknowledged_at")):
            answer = "{acknowledged_by}, {acknowledged_at:%Y-%m-%d}: {reason}".format(
                **acks.iloc[-1]
            )
        exposure = money(firm["exposure"]) if pd.notna(firm["exposure"]) else None
        where = [*firm[["firm_id", "name", "severity", "dd"]], exposure]
        rows.append([*where, ", ".join(own["rule"]), own["date"].max(), answer])
    if rows:
        print_table(["Id", "Name", "Severity", "DD", "Exposure", "Rules", "Raised", "Answer"], rows)
    print(
        f"Firms listed: {len(rows):,}. The figures reach {as_of}." if as_of else "No figures yet."
    )


def ack(firm: Firm, reason: Reason, by: By = None) -> None:
    """Record that a firm's open alerts have been dealt with. A worsening needs a new one."""
    from kmv_etl.warehouse import alerts

    signature = signed(by, reason)
    with current_job().warehouse.transaction() as tx:
        key = _tracked(tx, firm)
        if not (rules := alerts.acknowledge(tx, key, *signature)):
            if key not in set(alerts.open_alerts(tx)["firm_key"]):
                raise UsageError(f"{firm!r} has no open alert.")
            print("Its open alerts were already acknowledged. That record stands.")
            return
    print(f"Acknowledged: {', '.join(rules)}.")


def silence(
    firm: Firm,
    reason: Reason,
    until: Annotated[
        dt.date | None, date_option("--until", "Its last day. Else 30 days after the figures'.")
    ] = None,
    lift: Annotated[bool, typer.Option("--lift", help="End the firm's silence now.")] = False,
    by: By = None,
) -> None:
    """Keep a firm out of the digests for a while, unless it gets worse."""
    from kmv_etl.warehouse import alerts, runs

    signature = signed(by, reason)
    if lift and until:
        raise UsageError("Give --until or --lift, not both.")
    with current_job().warehouse.transaction() as tx:
        key, as_of = _tracked(tx, firm), runs.head(tx).as_of
        assert as_of
        if lift and key not in alerts.silences(tx).index:
            raise UsageError(f"{firm!r} is not silenced.")
        if not lift:
            until = until or as_of + dt.timedelta(_USUAL_DAYS)
            if not 0 < (until - as_of).days <= _LONGEST_DAYS:
                raise UsageError(f"--until must be within a year after the figures' day, {as_of}.")
        alerts.set_silence(tx, key, until, *signature)
    print("The silence is lifted." if lift else f"Silenced until {until}, unless it gets worse.")


def summary(
    preview: Annotated[bool, typer.Option("--preview", help="Print it and send nothing.")] = False,
) -> None:
    """Send this week's summary to each officer who has not had it."""
    from kmv_etl.pipeline.mailing import weekly
    from kmv_etl.pipeline.mailing.deliver import deliver

    job, today = current_job(), dt.datetime.now(dt.UTC).date()
    if preview:
        for officer, letter in weekly.summaries(job, today)[1].items():
            print(f"To: {officer or 'no recipient'}\nSubject: {letter.subject}\n\n{letter.text}")
        return
    if not weekly.queue_summaries(job, today):
        print("This week's summaries have been written already. --preview shows today's.")
    print_deliveries(deliveries := deliver(job))
    if any(mail.error for mail in deliveries):
        raise typer.Exit(1)


def test(
    to: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The recipient. Else KMV_ALERT_TO.")
    ] = None,
) -> None:
    """Send a test mail now. It needs no warehouse, and is not kept if it fails."""
    from kmv_etl.config.settings import load_settings
    from kmv_etl.reporting import layout, message, transport

    settings = load_settings()
    if not re.fullmatch(ADDRESS_LIST_PATTERN, written := to or settings.alert_to or ""):
        raise UsageError("Give --to a plain address such as risk@example.org, or set KMV_ALERT_TO.")
    page = layout.Page("Test mail", "Credit alerts can reach you. This one is about no firm.")
    letter = layout.letter("Test mail from kmv-etl", page, {})
    outcome = "taken by" if settings.smtp_url else "not sent, as KMV_SMTP_URL is not set. It is in"
    # One by one, since a server takes a mail for several if it knows any of them.
    for address in addresses(written):
        try:
            where = transport.send(
                settings, [address], *message.compose(letter, settings.alert_from)
            )
        except transport.MailError as error:
            raise KmvError(f"The test mail for {address} was not sent: {error}") from None
        print(f"Mail for {address}: {outcome} {where}")


def _tracked(tx: "Transaction", firm_id: str) -> int:
    from kmv_etl.warehouse import figures

    firm = figures.firm(tx, firm_id)
    if not firm["tracked"]:
        raise UsageError(f"{firm_id!r} is not tracked, so it raises no alerts.")
    return int(firm["firm_key"])
