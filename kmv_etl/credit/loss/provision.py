"""Stages and expected credit loss under IFRS 9. A curve is a row of PDs by horizon."""

import numpy as np
import pandas as pd

from kmv_etl.config.close import CloseSettings
from kmv_etl.credit.loss import lifetime
from kmv_etl.credit.loss.change import matched
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.domain.positions import DEFAULT_DAYS_PAST_DUE

#: Arrears of more days than this are a significant increase in risk.
LATE_DAYS = 30
#: Each reason, with its stage. The first that applies is given.
REASONS = {
    "defaulted": (3, "In default"),
    "past_due_90": (3, f"Over {DEFAULT_DAYS_PAST_DUE} days past due"),
    "not_scored": (np.nan, "No score, so not provided for"),
    "past_due_30": (2, f"Over {LATE_DAYS} days past due"),
    "low_risk": (1, "Low risk"),
    "no_origination_pd": (2, "No PD at origination"),
    "significant_increase": (2, "Its PD has risen significantly"),
    "no_significant_increase": (1, "No significant rise in its PD"),
}
STEPS = {
    "opening": "At the last close",
    "new": "New loans",
    "repaid": "Repaid loans",
    "coverage": "First provided for, or no longer",
    "transfers": "Moved between stages",
    "exposure": "Drawings and paydowns",
    "risk": "PDs, LGDs, stages and time",
    "fx": "Exchange rates",
    "closing": "At this close",
}
_ROUNDING = 1e-9


def has_risen(
    now: np.ndarray, then: np.ndarray, age: np.ndarray, years: np.ndarray, terms: CloseSettings
) -> np.ndarray:
    """Whether the rate of default over the remaining `years` is well above what was expected.

    `then` is the curve at origination, `age` years ago, read for that same span. Rates, unlike PDs,
    can triple however high they are, and a rise of many points counts even if they do not.
    """
    rate = lifetime.hazard(now, years) / years
    expected = (lifetime.hazard(then, age + years) - lifetime.hazard(then, age)) / years
    # A weak firm is expected to mend if it survives, but one that stays as it was is no worse.
    expected = np.maximum(expected, lifetime.hazard(then, years) / years)
    points = np.exp(-expected) - np.exp(-rate)
    tripled = rate >= terms.significant_increase * expected * (1 - _ROUNDING)
    return np.asarray(tripled | (points >= terms.significant_rise))


def stages(positions: pd.DataFrame, risen: pd.Series, terms: CloseSettings) -> pd.DataFrame:
    """`stage` and `stage_reason`. `risen` is missing where there is no PD at origination."""
    applies = [
        (positions["coverage"] == "defaulted") & (positions["edf_method"] != "past_due"),
        positions["coverage"] == "defaulted",
        positions["edf"].isna(),
        positions["days_past_due"] > LATE_DAYS,
        positions["edf"] <= terms.low_risk,
        risen.isna(),
        risen.fillna(False),
    ]
    *named, other = REASONS
    reason = np.select([one.to_numpy(bool) for one in applies], named, other)
    reason = pd.Series(reason, positions.index, "str")
    stage = reason.map({name: stage for name, (stage, _) in REASONS.items()}).astype(float)
    return pd.DataFrame({"stage": stage, "stage_reason": reason})


def credit_loss(
    at_default: np.ndarray, curve: np.ndarray, years: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """The loss over so many years. Each year's is discounted from its middle, at `rate`."""
    found, so_far = np.zeros(len(years)), np.zeros(len(years))
    for start in range(int(np.ceil(years.max(initial=0)))):
        own = years > start
        end = np.minimum(years[own], start + 1)
        chance = lifetime.until(curve[own], end)
        discount = (1 + rate[own]) ** -((start + end) / 2)
        found[own] += expected_loss(at_default[own], chance - so_far[own]) * discount
        so_far[own] = chance
    # A loss that has happened is not discounted, as the LGD has that in it.
    return np.where(curve[:, 0] == 1, at_default, found)


def roll_forward(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """By `STEPS` and stage, the amounts that lead from one close's provision to the next one's."""
    both = matched(before, after)
    then, now = both["ecl_then"], both["ecl_now"]
    kept = then.notna() & now.notna()
    same_money = both["currency_then"].fillna("") == both["currency_now"].fillna("")
    moved = (both["fx_rate_now"] / both["fx_rate_then"]).where(same_money, 1)
    at_old_rate = now / moved
    resized = then * (both["ead_now"] / moved / both["ead_then"]).replace(np.inf, np.nan).fillna(1)
    begins, ends = (
        both["amount_then"].notna() & then.isna(),
        both["amount_now"].notna() & now.isna(),
    )
    had_rate, has_rate = both["fx_rate_then"].notna(), both["fx_rate_now"].notna()
    steps = [
        ("opening", "then", then),
        ("new", "now", now[both["amount_then"].isna()]),
        ("repaid", "then", -then[both["amount_now"].isna()]),
        ("coverage", "now", now[begins & had_rate]),
        ("coverage", "then", -then[ends & has_rate]),
        ("transfers", "then", -then[kept & (both["stage_then"] != both["stage_now"])]),
        ("transfers", "now", then[kept & (both["stage_then"] != both["stage_now"])]),
        ("exposure", "now", (resized - then)[kept]),
        ("risk", "now", (at_old_rate - resized)[kept]),
        ("fx", "now", (now - at_old_rate)[kept]),
        ("fx", "now", now[begins & ~had_rate]),
        ("fx", "then", -then[ends & ~has_rate]),
        ("closing", "now", now),
    ]
    table = pd.DataFrame(0.0, pd.Index(list(STEPS), name="part"), pd.Index([1, 2, 3], name="stage"))
    for part, when, amounts in steps:
        by_stage = amounts.groupby(both[f"stage_{when}"].astype(float)).sum()
        table.loc[part] += by_stage.reindex([1.0, 2.0, 3.0], fill_value=0).to_numpy()
    rows = table.stack().rename("amount").reset_index()
    return rows.assign(place=np.arange(len(rows)) // 3)
