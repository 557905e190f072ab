"""How a study counts failed firms: the rule, and the firms that it touches."""

import pandas as pd

from kmv_etl.model.comparisons import in_default
from kmv_etl.studies.shared import words
from kmv_etl.studies.shared.inputs import StudyInputs

LEFT_OUT = (
    "A firm in default is left out, even if its shares still trade. The studies over time keep "
    "it, so they may count more firms on the same day."
)
KEPT = (
    "A firm counts for as long as it has a DD, even after a default. The watch list's ranks and "
    "the studies of one day leave out firms in default, so they may count fewer."
)
UNTIL_DEFAULT = (
    "A firm counts until its first default, and then as a failure. Its later scores are left "
    "out, even if it was rescued or cured."
)

_NAMED = 5


def left_out(inputs: StudyInputs) -> list[str]:
    """A note of the firms that a study of one day leaves out for being in default."""
    failed = _failed(inputs, inputs.firms["firm_key"])
    if failed.empty:
        return []
    return [f"Left out for being in default: {_listed(inputs, failed)}."]


def kept(inputs: StudyInputs, keys: pd.Series, which: str) -> list[str]:
    """A note of the firms among `keys` that are in default. `which` says what `keys` are."""
    failed = _failed(inputs, keys)
    if failed.empty:
        return []
    verb = "is" if len(failed) == 1 else "are"
    return [
        f"Of the {words.count(len(keys), 'firm')} {which}, {len(failed):,} {verb} in default on "
        f"{inputs.as_of}: {_listed(inputs, failed)}."
    ]


def _failed(inputs: StudyInputs, keys: pd.Series) -> pd.Series:
    rows = pd.DataFrame({"firm_key": keys, "date": pd.Timestamp(inputs.as_of)})
    return keys[in_default(rows, inputs.default_spells)]


def _listed(inputs: StudyInputs, keys: pd.Series) -> str:
    names = sorted(inputs.firms.loc[inputs.firms["firm_key"].isin(keys), "name"])
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(words.name, names[:_NAMED])) + more
