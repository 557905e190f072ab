"""The columns of the frames that cross packages. Whoever makes such a frame selects by its list.

A frame of facts has the columns of its data set (datasets.py), and a frame of scores those in
scores.py. A firm is its integer `firm_key`, and dates are `datetime64[s]`.
"""

#: One row per firm, tracked or not. `exposure` and `lgd` take in its counterparties.
PORTFOLIO = [
    *("firm_key", "firm_id", "name", "sector", "country", "currency", "is_financial"),
    *("officer_email", "exposure", "lgd", "internal_rating", "ticker", "tracked", "listed"),
    *("parent_id", "loss_at_default"),
]

#: One row per borrower. `firm_id` is its parent's.
COUNTERPARTY = [
    "counterparty_id",
    "name",
    "exposure",
    "firm_id",
    "officer_email",
    "unconverted",
    "loss_at_default",
]

#: One row per tracked firm: bi.watchlist, with the firm's key, its other two levels, the number of
#: scored firms in its sector, and the names of the `rules` that are on for it.
WATCHLIST = [
    *("firm_key", "firm_id", "name", "sector", "date", "status", "dd", "pd", "severity", "rank"),
    *("severity_since", "threshold", "market_leverage", "exposure", "officer_email"),
    *("defaulted_on", "run_id", "sector_percentile", "sector_firms", "other_alerts", "doubt"),
    *("silenced_until", "watch", "critical", "rules"),
    *("listed", "edf", "grade", "edf_method", "edf_date", "edf_stale", "edf_inputs"),
    *("edf_threshold", "expected_loss", "reporting_currency", "unconverted", "parent_id"),
    *("parent_edf", "edf_from", "isin", "lei", "override_grade", "override_edf", "override_until"),
]

#: What makes a position the same one in two closes. `firm_id` counts only with no counterparty.
POSITION_KEY = ["counterparty_id", "firm_id", "facility_id"]
#: One row per borrower or facility: bi.positions.
POSITION = [
    *POSITION_KEY,
    *("name", "firm_name", "group_id", "group_name", "sector", "country", "status", "coverage"),
    *("exposure_date", "currency", "amount", "fx_rate", "fx_date", "exposure", "edf", "grade"),
    *("edf_method", "edf_source", "edf_from", "edf_stale", "parent_edf", "lgd", "lgd_assumed"),
    *("expected_loss", "originated_on", "maturity", "model_edf", "model_grade"),
]

#: One row per firm and day with an EDF: its method, the rank of its grade, and the inputs that it
#: used. A `stale` one repeats the last EDF, on a day that has none of its own.
EDF_ROW = [
    *("firm_key", "date", "method", "grade", "stale", "period_end", "edf", "dd", "market_loss"),
    *("leverage", "loss", "quick_ratio", "current_debt"),
]

#: A firm's alert levels, and the names of the rules that are on, with spaces between. The
#: levels are of DD or, for an unlisted firm, `on_edf`.
LEVEL_TERMS = ["watch", "warning", "critical", "hysteresis", "on_edf"]
POLICY_TERMS = [*LEVEL_TERMS, "rules"]
#: One row per firm and day from which those terms apply.
POLICY = ["firm_key", "from_date", *POLICY_TERMS]

#: One row per day on which a firm's severity under a rule changed. A digest's items have the same
#: columns, and more kinds of `event`: see `alerts.news`.
ALERT_EVENT = ["firm_key", "rule", "date", "event", "severity", "previous", "dd", "threshold"]

#: One row per rule under which a firm is in alert now, with the last answer to it, and whether
#: it was mailed after the firm was last silenced. `mailed_at` is its first mail.
OPEN_ALERT = [
    *("firm_key", "rule", "date", "severity", "acknowledged_by", "acknowledged_at", "reason"),
    *("after_silence", "mailed_at"),
]

#: One row per officer and firm, or per officer and borrower. The values are the columns' types.
ROUTE = {"officer": "str", "firm_key": "Int64", "counterparty": "str", "exposure": "float64"}

#: One row per finding. It puts scores in doubt from `from_date` to `until`: those of its firm, or
#: of every firm in `currency`. `cells` is a held row as JSON. `known_on` is the last day that
#: `detail` speaks of, and is needed only where that is after `date` and `from_date`.
FINDING = [
    *("dataset", "source", "row", "firm_id", "date", "check_name", "action", "detail", "cells"),
    *("load_id", "from_date", "until", "currency", "known_on"),
]

#: One row per firm or series that a vendor was asked for. `newest` is the last day of its rows.
PULL = ["vendor", "item", "firm_id", "dataset", "status", "detail", "newest", "answer"]

#: One row per load of a run: how many of its rows came, were held back, and were stored.
LOAD_TALLY = ["dataset", "origin", "received", "quarantined", "stored", "set_aside"]

#: One row per firm and year. `date` and `dd` are of its last score in that year.
FIRM_YEAR = ["firm_key", "year", "date", "dd", "dd_mean", "dd_min", "days", "dd_change"]

#: One row per firm and crisis.
FIRM_CRISIS = [
    *("firm_key", "crisis", "dd_before", "dd_during", "dd_after", "dd_trough", "trough_date"),
    "recovered_on",
]


#: One row per entry of the change log.
CHANGE = ["changed_at", "changed_by", "action", "subject", "reason", "detail"]
