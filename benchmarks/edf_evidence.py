"""Test the EDF model out of time, and print the tables and draw the picture of docs/edf.md.

python -m benchmarks.edf_evidence US_FIRM_YEARS POLISH_FIRMS
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from kmv_etl.config.studies import StudySettings
from kmv_etl.credit.edf import fit, model_file, rows
from kmv_etl.credit.edf.methods import INPUTS, METHODS
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.setup import Setup

FLOOR, DRAWS = StudySettings().edf_floor, 500
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "edf.png"


def auc(risk: np.ndarray, failed: np.ndarray) -> float:
    return float((stats.rankdata(risk)[failed].mean() - (failed.sum() + 1) / 2) / (~failed).sum())


def level(edf: np.ndarray, failed: np.ndarray) -> float:
    return float(edf.mean() / failed.mean())


def edfs(firms: pd.DataFrame, model: EdfModel, horizon: int = 1) -> pd.Series:
    setup = Setup(model=model, floor=FLOOR, master_scale={})
    return pd.Series(rows.best_edf(firms, setup, horizon)[0], firms.index)


def risks(firms: pd.DataFrame, model: EdfModel) -> pd.DataFrame:
    """Each score, signed so that higher is riskier."""
    firms = firms.reindex(columns=firms.columns.union(rows.COLUMNS))
    assets, debt = firms["total_assets"], firms["total_liabilities"]
    working = (firms["current_assets"] - firms["current_liabilities"]) / assets
    retained, ebit, sales = (firms[n] / assets for n in ("retained_earnings", "ebit", "revenue"))
    z = 1.2 * working + 1.4 * retained + 3.3 * ebit + 0.6 * firms["market_cap"] / debt + sales
    found = {
        "`market`": edfs(firms, model).where(firms["market_cap"].notna()),
        "Market leverage": debt / (debt + firms["market_cap"]),
        "Altman's Z": -z,
        "`accounts`": edfs(firms.assign(market_cap=np.nan), model),
        "Altman's Z''": -(
            6.56 * working + 3.26 * retained + 6.72 * ebit + 1.05 * (assets / debt - 1)
        ),
        "Book leverage": debt / assets,
    }
    return pd.DataFrame(found).dropna(axis=1, how="all")


def with_interval(
    measure: Callable[[np.ndarray, np.ndarray], float], risk: pd.Series, firms: pd.DataFrame
) -> str:
    """A bootstrap over whole firms, since a firm's years are one piece of evidence."""
    risk, firms = risk.dropna(), firms[risk.notna()]
    score, failed = risk.to_numpy(), firms["failed"].to_numpy()
    firm, random, draws = pd.factorize(firms["firm"])[0], np.random.default_rng(0), []
    for _ in range(DRAWS):
        times = np.bincount(
            random.integers(firm.max() + 1, size=firm.max() + 1), minlength=len(firm)
        )
        picked = np.repeat(np.arange(len(firm)), times[firm])
        draws.append(measure(score[picked], failed[picked]))
    low, high = np.quantile(draws, [0.025, 0.975])
    form = ".3f" if measure is auc else ".2f"
    return f"{measure(score, failed):{form}} ({low:{form}} to {high:{form}})"


def deciles(edf: pd.Series, failed: pd.Series) -> pd.DataFrame:
    groups = pd.DataFrame({"edf": edf, "failed": failed}).groupby(
        pd.qcut(edf.rank(method="first"), 10, False)
    )
    found = groups.agg(edf=("edf", "mean"), failed=("failed", "sum"), rows=("failed", "size"))
    ends = [stats.binomtest(row.failed, row.rows).proportion_ci() for row in found.itertuples()]
    return found.assign(
        rate=found["failed"] / found["rows"], low=[e.low for e in ends], high=[e.high for e in ends]
    )


def draw(model: EdfModel) -> None:
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    curves = (
        model.methods["market"].formulas[0].curves | model.methods["accounts"].formulas[0].curves
    )
    for axes, (name, curve) in zip(
        figure.subplots(2, 3, sharey=True).flat, curves.items(), strict=True
    ):
        market = name in METHODS["market"].names
        axes.axhline(1, color="0.7", lw=0.8)
        axes.plot(
            curve.at, np.exp(curve.adds), "o-", color="#2b6cb0" if market else "#b7651a", ms=4
        )
        axes.set(xlabel=INPUTS[name].label, yscale="log", title="market" if market else "accounts")
        axes.yaxis.set_major_formatter("×{x:g}")
        axes.grid(alpha=0.3)
    figure.supylabel("Odds of default, against a typical firm's", fontsize=10)
    figure.savefig(PICTURE, dpi=100)


def firm_years(path: Path) -> pd.DataFrame:
    years = pd.read_parquet(path).rename(columns={"firm_id": "firm"})
    return years.assign(failed=years["outcome"] == "bankrupt", dd=np.nan)


def main(us: Path, poland: Path) -> None:
    years, polish = firm_years(us), pd.read_parquet(poland)
    early, _ = fit.fit(years[years["year"].between(2003, 2009)], us.name, 30, model_file.shipped())
    later = years[years["year"].between(2010, 2013)]
    polish = polish.assign(failed=polish["bankrupt"], firm=polish.index)
    tested, abroad = risks(later, early), risks(polish, model_file.shipped())
    print("| Score | AUC, US 2010 to 2013 | Mean EDF over the observed rate | AUC, Poland |")
    print("|---|---|---|---|")
    for name, risk in tested.items():
        ratio = with_interval(level, risk, later) if "`" in str(name) else ""
        there = with_interval(auc, abroad[name], polish) if name in abroad else ""
        print(f"| {name} | {with_interval(auc, risk, later)} | {ratio} | {there} |")
    print(
        "\n| Decile | `market` EDF | Observed | `accounts` EDF | Observed |\n|--:|--:|---|--:|---|"
    )
    tables = [deciles(tested[name], later["failed"]) * 100 for name in ("`market`", "`accounts`")]
    for number in range(10):
        cells = [
            "{edf:.2f} | {rate:.2f} ({low:.2f} to {high:.2f})".format(**t.iloc[number])
            for t in tables
        ]
        print(f"| {number + 1} | {' | '.join(cells)} |")
    draw(model_file.shipped())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
