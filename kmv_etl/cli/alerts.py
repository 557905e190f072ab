"""kmv alerts list, ack, silence, summary and test."""

import datetime as dt
from typing import Annotated

import typer

from kmv_etl.cli.signature import By, Reason, signed
from kmv_etl.cli.summary import print_deliveries
from kmv_etl.cli.terminal import current_job, current_settings, date_option, print_table
from kmv_etl.domain.errors import UsageError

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

    from kmv_etl.reporting.wording import money
    from kmv_etl.services import alerts

    found, rows = alerts.in_alert(current_job(), officer, unacknowledged), []
    for firm in found.firms.itertuples():
        answer = None
        if firm.waiting:
            answer = "not acknowledged"
        elif pd.notna(firm.silenced_until):
            answer = f"silenced until {firm.silenced_until:%Y-%m-%d}"
        elif pd.notna(firm.acknowledged_by):
            answer = f"{firm.acknowledged_by}, {firm.acknowledged_at:%Y-%m-%d}: {firm.reason}"
        amounts = [money(firm.exposure, firm.reporting_currency)] * pd.notna(firm.exposure)
        amounts += [f"{firm.unconverted} unconverted"] * pd.notna(firm.unconverted)
        exposure = " and ".join(amounts) or None
        severity = firm.status if firm.status == "defaulted" else firm.severity
        where = [firm.firm_id, firm.name, severity, firm.dd, exposure]
        rows.append([*where, firm.open_rules, firm.raised, answer])
    if rows:
        print_table(["Id", "Name", "Severity", "DD", "Exposure", "Rules", "Raised", "Answer"], rows)
    listed = f"Firms listed: {len(rows):,}. The figures reach {found.as_of}."
    print(listed if found.as_of else "No figures yet.")


def ack(firm: Firm, reason: Reason, by: By = None) -> None:
    """Record that a firm's open alerts have been dealt with. A worsening needs a new one."""
    from kmv_etl.services import alerts

    signature = signed(by, reason)
    if rules := alerts.acknowledge(current_job(), firm, signature):
        print(f"Acknowledged: {', '.join(rules)}.")
    else:
        print("Any open alert was already acknowledged. Your note is added to the record.")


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
    from kmv_etl.services import alerts

    signature = signed(by, reason)
    if lift and until:
        raise UsageError("Give --until or --lift, not both.")
    if lift:
        alerts.lift_silence(current_job(), firm, signature)
        print("The silence is lifted.")
    else:
        until = alerts.silence(current_job(), firm, until, signature)
        print(f"Silenced until {until}, unless it gets worse.")


def summary(
    preview: Annotated[bool, typer.Option("--preview", help="Print it and send nothing.")] = False,
) -> None:
    """Send this week's summary to each officer who has not had it."""
    from kmv_etl.services import alerts

    if preview:
        for officer, letter in alerts.preview_summaries(current_job()).items():
            print(f"To: {officer or 'no recipient'}\nSubject: {letter.subject}\n\n{letter.text}")
        return
    written, deliveries = alerts.send_summaries(current_job())
    if not written:
        print("This week's summaries have been written already. --preview shows today's.")
    print_deliveries(deliveries)
    if any(mail.error for mail in deliveries):
        raise typer.Exit(1)


def test(
    to: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The recipient. Else KMV_ALERT_TO.")
    ] = None,
) -> None:
    """Send a test mail now. It needs no warehouse, and is not kept if it fails."""
    from kmv_etl.services import alerts

    settings = current_settings()
    outcome = "taken by" if settings.smtp_url else "not sent, as KMV_SMTP_URL is not set. It is in"
    for mail in alerts.send_test_mail(settings, to):
        print(f"Mail for {mail.recipients[0]}: {outcome} {mail.sent_to}")
