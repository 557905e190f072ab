"""A study is found by its module alone."""

import sys

from kmv_etl import studies
from kmv_etl.studies.shared.registry import STUDIES, discover

NEW_STUDY = """
TITLE = DESCRIPTION = "New"
VIEWS = ("new",)
def compute(inputs, notes): ...
def conclude(views): ...
def tabulate(views): ...
def draw(figure, views): ...
"""


def test_a_new_module_is_a_study_and_comes_after_those_with_an_order(tmp_path, monkeypatch):
    (tmp_path / "a_new_one.py").write_text(NEW_STUDY)
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(tmp_path)])
    found = discover()
    del sys.modules[studies.a_new_one.__name__], studies.a_new_one
    names = list(found)
    assert [name for name in names if name != "a_new_one"] == list(STUDIES)
    assert names[0] == "ranking" and names.index("a_new_one") > names.index("stress")
    assert found["a_new_one"].options == ("model",)
