"""Name the ratings of default with none on record, and those that leave a firm unscored."""

import pandas as pd

from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain import ratings
from kmv_etl.domain.runs import Run
from kmv_etl.reporting.wording import naming
from kmv_etl.warehouse import edfs, facts, findings, opinions
from kmv_etl.warehouse.database import Transaction


def flag(tx: Transaction, run: Run, firms: pd.DataFrame | None) -> None:
    """`firms` is the watch list by firm_id, or None if no firm has a rating that could count."""
    setup = None if firms is None else edfs.setup_of(tx, run.run_id)
    failed, strange = _odd_ratings(tx, run, firms, setup) if setup else ([], [])
    asks = naming(
        "these are rated as in default, and have no default on record",
        failed,
        "Load it in defaults",
    )
    findings.flag(tx, run.run_id, "ratings", "default_rating", asks)
    tells = naming(
        "these firms have no EDF, as their internal_rating is no grade of master_scale", strange
    )
    findings.flag(tx, run.run_id, "firms", "rating_not_on_scale", tells)


def _odd_ratings(
    tx: Transaction, run: Run, firms: pd.DataFrame, setup: Setup
) -> tuple[list[str], list[str]]:
    assert run.load_id is not None
    alive = firms[(firms["status"] != "defaulted") & firms["tracked"]]
    alive = alive.reset_index().set_index("firm_key")
    own = facts.firms(tx, load_id=run.load_id).set_index("firm_key")["internal_rating"]
    own = own.reindex(alive.index).dropna()
    # A bank's own scale may have a D in the middle.
    ordinary = own.map(setup.master_scale).astype(float) < 1
    said = pd.concat([own[~ordinary], opinions.last_ratings(tx, run.load_id)])
    in_default = [one for one in said.unique() if ratings.parse(one) == ratings.Rating("default")]

    def named(found: pd.Series) -> list[str]:
        return sorted({f"{alive.at[key, 'firm_id']} ({rating})" for key, rating in found.items()})

    return (
        named(said[said.isin(in_default) & said.index.isin(alive.index)]),
        named(own[alive.loc[own.index, "edf"].isna() & ~own.isin(in_default)]),
    )
