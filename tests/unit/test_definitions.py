"""What is defined once stays so."""

import re

from kmv_etl.alerts.rules import RULES
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.domain.errors import InvalidError
from kmv_etl.domain.scores import STATUS_WORDS, Status
from tests.paths import CHECKOUT


def files_with(pattern):
    paths = [
        path
        for folder in ("kmv_etl", "dags", "sql")
        for path in (CHECKOUT / folder).rglob("*")
        if path.suffix in (".py", ".sql", ".js", ".html") and "migrations" not in path.parts
    ]
    return {path.name for path in paths if re.search(pattern, path.read_text(encoding="utf-8"))}


def test_every_reader_takes_its_facts_from_the_one_definition():
    table = rf"(?:{'|'.join(DATASETS)})\b|\{{+ *(?:name|dataset|dataset\.name) *\}}+(?![_}}])"
    # Clearing the demo and retracting a load must see every row that was ever stored.
    assert files_with(rf"(?:FROM|JOIN) kmv\.(?:{table})") == {
        "10_facts.sql",
        "clear_demo.sql",
        "retractions.py",
    }


def test_only_a_rules_own_file_names_it():
    # One finds this rule's causes, and the other has the word as a column's title.
    also = {"guarantor": ["causes.py", "versions.py"]}
    for rule in RULES:
        # These are also a column, a model profile, a part of a close and the source of an EDF.
        if rule.name not in ("threshold", "default", "limit", "parent"):
            expected = {f"{rule.name}.py", *also.get(rule.name, [])}
            assert files_with(rf"""["']{rule.name}["']""") == expected


def test_nothing_but_the_two_formulas_multiplies_an_edf_by_an_lgd():
    edf = r"""[\w.]*(?<![a-z])edf\w*|\w+\["\w*edf\w*"\]"""
    money = r"""[\w.]*(?:lgd|loss_at_default)\w*|\w+\["(?:lgd|loss_at_default)"\]"""
    product = rf"(?:{edf})\)? \* \(?(?:{money})|(?:{money})\)? \* \(?(?:{edf})"
    # The views' comments give the formula in words.
    assert files_with(rf"(?m)^(?!.*Exposure (?:at default )?\*).*(?:{product})") == {
        "expected.py",
        "45_edf.sql",
    }


def test_only_a_methods_own_file_names_its_inputs():
    # The view lists its released columns in their order.
    assert files_with("quick_ratio") == {"accounts.py", "edf_history.sql"}


def test_every_status_has_its_words():
    assert {status.name.lower() for status in Status} <= set(STATUS_WORDS)


def test_a_front_end_spells_a_services_arguments_and_leaves_the_users_text_alone():
    error = InvalidError.naming("{until} cannot be {given}.", given="{by} 100%")
    assert str(error) == "until cannot be {by} 100%."
    assert error.text("--{}".format) == "--until cannot be {by} 100%."
    assert InvalidError("{until}").text("--{}".format) == "{until}"
