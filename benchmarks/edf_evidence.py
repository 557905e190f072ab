"""Test the EDF model on real defaults, and print the tables and draw the picture of docs/edf.md.

python -m benchmarks.edf_evidence DATA_FOLDER
"""

import sys
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.replay import ask, scratch_job
from kmv_etl.config.studies import StudySettings
from kmv_etl.credit.edf import fit, model_file, rows
from kmv_etl.credit.edf.methods import INPUTS, METHODS
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.pipeline import nightly
from kmv_etl.services import edf_models
from kmv_etl.sources.default_record import read_record

FLOOR, DRAWS = StudySettings().edf_floor, 500
_COLOURS = {"market": "#2b6cb0", "accounts": "#b7651a", "bank": "#2f855a"}
BEFORE_DEFAULT = """SELECT firm_id, h.date, h.edf, defaulted_on - h.date <= 365 IS true AS failed
                    FROM bi.edf_history h JOIN bi.watchlist USING (firm_id)
                    WHERE h.date < coalesce(defaulted_on, 'infinity') ORDER BY 1, 2"""
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "edf.png"


def auc(risk: np.ndarray, failed: np.ndarray) -> float:
    return float((stats.rankdata(risk)[failed].mean() - (failed.sum() + 1) / 2) / (~failed).sum())


def level(edf: np.ndarray, failed: np.ndarray) -> float:
    return float(edf.mean() / failed.mean())


def edfs(firms: pd.DataFrame, model: EdfModel, horizon: int = 1) -> pd.Series:
    setup = Setup.of(model, StudySettings())
    return pd.Series(rows.best_edf(firms, setup, horizon)[0], firms.index)


def risks(firms: pd.DataFrame, model: EdfModel) -> pd.DataFrame:
    """Each score, signed so that higher is riskier."""
    firms = firms.reindex(columns=firms.columns.union(rows.COLUMNS))
    assets, debt = firms["total_assets"], firms["total_liabilities"]
    working = (firms["current_assets"] - firms["current_liabilities"]) / assets
    retained, ebit, sales = (firms[n] / assets for n in ("retained_earnings", "ebit", "revenue"))
    z = 1.2 * working + 1.4 * retained + 3.3 * ebit + 0.6 * firms["market_cap"] / debt + sales
    found = {
        "`market_value`": edfs(firms, model).where(firms["market_cap"].notna()),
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
    figure = Figure(figsize=(10, 7.4), layout="constrained")
    panels = iter(figure.subplots(3, 3).flat)
    axes, dd = (
        next(panels),
        pd.DataFrame({"edf_dd": np.linspace(-2.5, 7, 96), "dd": np.nan, "market_loss": np.nan}),
    )
    for name, colour in (("market", _COLOURS["market"]), ("financial", "#805ad5")):
        axes.plot(dd["edf_dd"], 100 * model.methods[name].edf(dd), color=colour, label=name)
    axes.set(xlabel=INPUTS["edf_dd"].label, yscale="log", title="EDF within a year, %")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(frameon=False)
    for method, colour in _COLOURS.items():
        for name, curve in model.methods[method].formulas[0].curves.items():
            axes = next(panels)
            axes.axhline(1, color="0.7", lw=0.8)
            axes.plot(curve.at, np.exp(curve.adds), "o-", color=colour, ms=4)
            axes.set(
                xlabel=INPUTS[name].label, yscale="log", title=f"{method}: odds against typical"
            )
            axes.set_ylim(min(0.3, axes.get_ylim()[0]), max(3, axes.get_ylim()[1]))
            if np.ptp(curve.adds) < 5:
                axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
            axes.yaxis.set_major_formatter("×{x:g}")
            axes.yaxis.set_minor_formatter("")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(PICTURE, dpi=100)


def firm_years(path: Path) -> pd.DataFrame:
    years = pd.read_parquet(path).rename(columns={"firm_id": "firm"})
    unknown = {"dd": np.nan, "edf_dd": np.nan}
    return years.assign(
        failed=years["outcome"] == "bankrupt", month=12 * years["year"] + 11, weight=1, **unknown
    )


def cross_validated(record: pd.DataFrame) -> pd.DataFrame:
    """The month ends with a DD, and the EDFs of a fit on the other four fifths of the firms."""
    record = record[record["method"] == METHODS["market"].number].reset_index(drop=True)
    fold = pd.factorize(record["firm_id"], sort=True)[0] % 5
    for left_out in range(5):
        model = fit.fit(record[fold != left_out], "", 25, model_file.shipped())[0].methods["market"]
        own = record[fold == left_out]
        record.loc[own.index, "by_edf_dd"] = np.maximum(model.edf(own), FLOOR)
        record.loc[own.index, "by_dd"] = np.maximum(model.edf(own.assign(edf_dd=np.nan)), FLOOR)
    return record


def banks_out_of_time(path: Path) -> pd.DataFrame:
    """The reports from mid-2012 on, with the `edf` of a fit on those up to mid-2011."""
    record, june = read_record(path), 12 * 2011 + 5
    model = fit.fit(record[record["month"] <= june], "", 30, model_file.shipped(), "bank")[0]
    later = record[record["month"] >= june + 12]
    return later.assign(edf=edfs(later.assign(sector="Banks"), model))


def print_daily(data: Path) -> None:
    with scratch_job() as job:
        nightly.run(job, data / "us_defaults_2015")
        tested = cross_validated(edf_models.own_record(job))
    print(
        "\n| Month ends | Reads | AUC | Mean EDF over the observed rate | The same above 5% |\n"
        "|---|---|---|---|---|"
    )
    for first, name in product(("2015-06", "2015-08"), ("edf_dd", "dd")):
        own = tested[tested["date"] >= first]
        edf, high = own[f"by_{name}"], own[f"by_{name}"] > 0.05
        cells = [
            with_interval(auc, edf, own),
            with_interval(level, edf, own),
            with_interval(level, edf[high], own[high]),
        ]
        print(f"| From {first}: {len(own):,} | `{name}` | {' | '.join(cells)} |")
    with scratch_job() as job:
        nightly.run(job, data / "us_financials")
        days = ask(job, BEFORE_DEFAULT)
    print(f"\nFinancial firms: AUC {auc(days['edf'], days['failed'].to_numpy(bool)):.3f}")
    print(
        days[days["date"].isin(pd.to_datetime(["2008-09-12", "2009-12-31"]))].pivot(
            index="firm_id", columns="date", values="edf"
        )
    )
    banks = banks_out_of_time(data / "us_banks" / "bank_quarters.parquet")
    print("\nBanks:", *(with_interval(one, banks["edf"], banks) for one in (auc, level)))


def main(data: Path) -> None:
    us, poland = (
        data / "us_bankruptcies" / "firm_years.parquet",
        data / "polish_companies" / "firms.parquet",
    )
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
        "\n| Decile | `market_value` EDF | Observed | `accounts` EDF | Observed |\n"
        "|--:|--:|---|--:|---|"
    )
    tables = [
        deciles(tested[name], later["failed"]) * 100 for name in ("`market_value`", "`accounts`")
    ]
    for number in range(10):
        cells = [
            "{edf:.2f} | {rate:.2f} ({low:.2f} to {high:.2f})".format(**t.iloc[number])
            for t in tables
        ]
        print(f"| {number + 1} | {' | '.join(cells)} |")
    print_daily(data)
    draw(model_file.shipped())


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
