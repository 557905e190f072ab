"""How well DD told the firms that failed within a year from those that did not.

The panel's firms must share their dates: pass daily rows for a small portfolio, and
`panel.period_ends` of a large one. Intervals are 95% and treat each firm as one piece of
evidence, however many rows it has.
"""

import datetime as dt

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import YEAR, before_default, scored

#: One default leaves nothing to measure an interval from.
_MIN_DEFAULTS = 2
_MIN_QUOTED_FIRMS = 5
_DD_BANDS = (-np.inf, 0, 1, 2, 3, 4, 6, np.inf)


def _predictors(panel: pd.DataFrame) -> pd.DataFrame:
    """DD and its baselines for each row of a scored panel, signed so that higher is riskier.

    `leverage` is the default point over equity, `volatility` is σE, and `dd_fall` the points of
    DD lost in 365 days. `cds` is there if the panel has spread_bp.
    """
    asked = panel[["firm_key"]].assign(date=(panel["date"] - YEAR).astype("datetime64[s]"))
    asked = asked.sort_values("date")
    earlier = pd.merge_asof(
        asked,
        panel[["firm_key", "date", "dd"]].sort_values("date"),
        on="date",
        by="firm_key",
        tolerance=pd.Timedelta(days=31),
    ).set_axis(asked.index)
    risk = {
        "dd": -panel["dd"],
        "leverage": panel["default_point"] / panel["equity_value"],
        "volatility": panel["equity_vol"],
        "dd_fall": earlier["dd"].reindex(panel.index) - panel["dd"],
    }
    return pd.DataFrame(risk | ({"cds": panel["spread_bp"]} if "spread_bp" in panel else {}))


def _outcomes(rows: pd.DataFrame, whole_years: bool) -> pd.DataFrame:
    """Rows of `before_default` with `failed`; if asked, only those followed for the whole year."""
    end = rows["date"] + YEAR
    known = rows.assign(failed=rows["default_date"] <= end)
    if whole_years:
        seen = rows["default_date"].notna() | (end <= rows["last_seen"])
        known = known[seen & (end <= rows["last_seen"].max())]
    failures = known.loc[known["failed"], "firm_key"].nunique()
    if failures < _MIN_DEFAULTS:
        when = ", on a day at least a year ago" if whole_years else ""
        raise StudyDeclined(
            f"A backtest needs {_MIN_DEFAULTS} firms that were scored in the year before they"
            f" defaulted{when}; found {failures}."
        )
    return known


def discrimination(panel: pd.DataFrame, defaults: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """sample, predictor, scope, observations, firms, defaults, auc, auc_low, auc_high, and
    accuracy_ratio (2·AUC − 1) with its own low and high.

    Takes dd, default_point, equity_value, equity_vol and optionally spread_bp, which adds the
    sample `with_cds` to `all`. The scope `pooled` compares any two rows, and so rewards spotting
    a crisis; `within_date` compares only firms on the same date.

    A row with no default on record by `as_of` counts as a survival, even if it was not
    followed for a year.
    """
    rows = before_default(panel, defaults, as_of)
    risk = _predictors(rows)
    known = _outcomes(rows, whole_years=False)[["firm_key", "date", "failed"]].join(risk)
    samples = {"all": known.drop(columns="cds", errors="ignore")}
    if "cds" in risk:
        samples["with_cds"] = known.dropna(subset="cds")
    results = []
    for sample, members in samples.items():
        for name in risk.columns.intersection(members.columns):
            cases = members[["firm_key", "date", "failed"]].assign(risk=members[name]).dropna()
            for scope, stratum in (("pooled", 0), ("within_date", cases["date"])):
                if found := _auc(cases.assign(stratum=stratum)):
                    results.append({"sample": sample, "predictor": name, "scope": scope, **found})
    if not results:
        raise StudyDeclined("A backtest needs more firms that survived, to compare with.")
    table = pd.DataFrame(results)
    for end in ("", "_low", "_high"):
        table[f"accuracy_ratio{end}"] = 2 * table[f"auc{end}"] - 1
    return table


def _pairs(cases: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """By firm: the failed-survived pairs that its rows are in, and how many are rightly ordered."""
    both, own = cases.groupby(within)["risk"], cases.groupby([*within, "failed"])["risk"]
    others = both.transform("size") - own.transform("size")
    safer = both.rank() - own.rank()
    counts = {"pairs": others, "right": safer.where(cases["failed"], others - safer)}
    return pd.DataFrame(counts).groupby(cases["firm_key"]).sum()


def _auc(cases: pd.DataFrame) -> dict[str, float] | None:
    """AUC, with a jackknife that leaves out one firm at a time. None if too few can be compared."""
    failures = cases.loc[cases["failed"], "firm_key"].unique()
    involved = _pairs(cases, ["stratum"])
    total = involved.sum() / 2
    # A pair of one firm's own rows was counted for it twice.
    own = _pairs(cases[cases["firm_key"].isin(failures)], ["stratum", "firm_key"])
    without = total - involved.sub(own / 2, fill_value=0)
    if len(failures) < _MIN_DEFAULTS or (without["pairs"] <= 0).any():
        return None
    auc = total["right"] / total["pairs"]
    variance = (len(without) - 1) * (without["right"] / without["pairs"]).var(ddof=0)
    low, high = _interval(auc, variance, len(failures))
    return {
        "observations": len(cases),
        "firms": len(involved),
        "defaults": len(failures),
        "auc": auc,
        "auc_low": low,
        "auc_high": high,
    }


def _interval(share: float, variance: float, firms: int) -> tuple[float, float]:
    """Wilson's interval, at the sample size that `variance` implies, with Student's t."""
    if firms < 2:
        return 0.0, 1.0
    n = share * (1 - share) / variance if variance > 1e-15 else firms
    pull = stats.t.ppf(0.975, firms - 1) ** 2 / n
    centre, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max(0.0, (centre - half) / (1 + pull)), min(1.0, (centre + half) / (1 + pull))


def calibration(panel: pd.DataFrame, defaults: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """By band of DD: band, dd (the mean), observations, firms, defaults, default_rate with its
    low and high, and the mean pd. Takes pd, and optionally edf, whose mean is added.

    Only rows followed for a whole year count, or the rates would be too low.
    An edf tests the map only if it was fitted before these dates.
    """
    known = _outcomes(before_default(panel, defaults, as_of), whole_years=True)
    results = []
    for band, rows in known.groupby(pd.cut(known["dd"], _DD_BANDS, right=False), observed=True):
        by_firm = rows.groupby("firm_key")["failed"].agg(["sum", "size"])
        rate, firms = rows["failed"].mean(), len(by_firm)
        spread = ((by_firm["sum"] - rate * by_firm["size"]) ** 2).sum() / len(rows) ** 2
        low, high = _interval(rate, spread * firms / max(firms - 1, 1), firms)
        results.append(
            {
                "band": _band_name(band),
                "dd": rows["dd"].mean(),
                "observations": len(rows),
                "firms": firms,
                "defaults": int((by_firm["sum"] > 0).sum()),
                "default_rate": rate,
                "default_rate_low": low,
                "default_rate_high": high,
                **rows.filter(["pd", "edf"]).mean(),
            }
        )
    return pd.DataFrame(results)


def _band_name(band: pd.Interval) -> str:
    if np.isinf(band.left):
        return f"below {band.right:g}"
    return (
        f"{band.left:g} and above" if np.isinf(band.right) else f"{band.left:g} to {band.right:g}"
    )


def cds_correlation(panel: pd.DataFrame) -> pd.DataFrame:
    """predictor, scope, observations, firms, rank_correlation: Spearman's, with CDS spreads.

    Takes what `discrimination` does. Agreement is positive, for DD too. `within_date` is the mean
    over dates with enough quoted firms. No defaults are needed.
    """
    rows = scored(panel)
    risk = _predictors(rows)
    results = []
    for name in risk.columns.drop("cds") if "cds" in risk else []:
        quoted = rows[["firm_key", "date"]].assign(risk=risk[name], cds=risk["cds"]).dropna()
        for scope, stratum in (("pooled", 0), ("within_date", quoted["date"])):
            cases = quoted.assign(stratum=stratum)
            firms = cases.groupby("stratum")["firm_key"].transform("nunique")
            cases = cases[firms >= _MIN_QUOTED_FIRMS]
            ranks = cases.groupby("stratum")[["risk", "cds"]].rank()
            ranks -= ranks.groupby(cases["stratum"]).transform("mean")
            products = (ranks**2).assign(both=ranks["risk"] * ranks["cds"])
            sums = products.groupby(cases["stratum"]).sum()
            rho = (sums["both"] / np.sqrt(sums["risk"] * sums["cds"])).mean()
            results.append((name, scope, len(cases), cases["firm_key"].nunique(), rho))
    columns = ["predictor", "scope", "observations", "firms", "rank_correlation"]
    table = pd.DataFrame(results, columns=columns).dropna(ignore_index=True)
    if table.empty:
        raise StudyDeclined(f"Fewer than {_MIN_QUOTED_FIRMS} scored firms have CDS spreads.")
    return table
