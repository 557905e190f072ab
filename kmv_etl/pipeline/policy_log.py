"""Log the changes of policy that a publication brings in: models, levels, rules and firms.

They are made in files, so the log has who started the run, and where to look for the change.
"""

import pandas as pd

from kmv_etl.alerts.news import BY_POLICY
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.signature import Signature
from kmv_etl.reporting.wording import count, label
from kmv_etl.warehouse import alerts, book, changes
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.models import Model


def log_models(tx: Transaction, actor: str, published: list[Model], chosen: list[Model]) -> None:
    signature = Signature(actor, "Changed in the settings")
    old, new = ({m.name: m.profile.model_dump() for m in of} for of in (published, chosen))
    for name in sorted(old.keys() | new.keys()):
        if name not in old or name not in new:
            detail = "added" if name in new else "removed"
        else:
            moved = [key for key, value in new[name].items() if value != old[name][key]]
            detail = "; ".join(f"{key} from {old[name][key]} to {new[name][key]}" for key in moved)
        if detail:
            changes.log(tx, signature, "change_model", f"profile {name}", None, detail)
    if published[0].name != chosen[0].name:
        detail = f"from {published[0].name} to {chosen[0].name}"
        changes.log(tx, signature, "change_model", "champion", None, detail)


def log_edf_setup(tx: Transaction, actor: str, old: Setup | None, new: Setup | None) -> None:
    if old is None or new is None:
        return
    was, now = (
        {
            "EDF model": setup.model.version,
            "EDF table": setup.table_version or "none",
            "EDF floor": setup.floor,
            "master scale": setup.master_scale,
        }
        for setup in (old, new)
    )
    for subject in (subject for subject in now if now[subject] != was[subject]):
        signature, detail = (
            Signature(actor, "Changed in the settings"),
            f"from {was[subject]} to {now[subject]}",
        )
        changes.log(tx, signature, "change_model", subject, None, detail)


def log_book_terms(tx: Transaction, actor: str, last_run: int, run_id: int) -> None:
    old, new = (vars(book.terms(tx, one)) for one in (last_run, run_id))
    for name in new if old["default_lgd"] is not None else ():
        if old[name] != new[name]:
            signature = Signature(actor, "Changed in the settings")
            detail = f"from {old[name] or 'none'} to {new[name] or 'none'}"
            changes.log(tx, signature, "change_setting", label(name), None, detail)


def log_firms(
    tx: Transaction,
    actor: str,
    last_run: int,
    run_id: int,
    before: pd.DataFrame,
    after: pd.DataFrame,
    items: pd.DataFrame,
) -> None:
    """`before` and `after` are the watch lists. Firms with the same change share one entry."""
    ids = pd.concat([before, after]).drop_duplicates("firm_key").set_index("firm_key")["firm_id"]

    def log(action: str, keys: pd.Series, reason: str, detail: str | None = None) -> None:
        if len(keys):
            subject = ids[keys.iloc[0]] if len(keys) == 1 else count(len(keys), "firm")
            changes.log(tx, Signature(actor, reason), action, subject, keys, detail)

    terms = alerts.policy_changes(tx, last_run, run_id)
    was, now = (terms["firm_key"].isin(firms["firm_key"]) for firms in (before, after))
    log("track", terms.loc[now & ~was, "firm_key"], "Changed in the firms")
    gone = before.loc[~before["firm_key"].isin(after["firm_key"]), "firm_key"]
    log("untrack", gone, "Changed in the firms")
    for what, place in (
        ("levels", "the settings or the firms"),
        ("rules", "the settings, or by an upgrade"),
    ):
        for (old, new), own in terms[was & now].groupby([f"old_{what}", what]):
            if old != new:
                log(
                    f"change_{what}",
                    own["firm_key"],
                    f"Changed in {place}",
                    f"from {old}; to {new}",
                )
    left = items[items["event"].isin(BY_POLICY)]
    for (event, rule, previous), own in left.groupby(["event", "rule", "previous"]):
        reason = f"No recovery: {BY_POLICY[event]}"
        log("leave_breach", own["firm_key"], reason, f"was at {previous} under {label(rule)}")
