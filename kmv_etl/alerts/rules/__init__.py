"""Each module here defines one `RULE`, and is discovered."""

import importlib
import pkgutil

import pandas as pd

from kmv_etl.alerts.rule import Rule

RULES: tuple[Rule, ...] = tuple(
    importlib.import_module(f"{__name__}.{module.name}").RULE
    for module in pkgutil.iter_modules(__path__)
)


def rule_named(name: str) -> Rule:
    """Stored events may name a rule that has since been removed. It gets the defaults."""
    return next((rule for rule in RULES if rule.name == name), None) or Rule(
        name, 0, lambda window: window.days[:0]
    )


def about_credit(rules: pd.Series) -> pd.Series:
    """Which of these names are of rules about a firm's credit, and not about its data."""
    return ~rules.isin([rule.name for rule in RULES if not rule.about_credit])
