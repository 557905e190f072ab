"""A study is found by its module alone."""

import subprocess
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


def test_what_the_nightly_run_imports_loads_no_study():
    code = """import sys, kmv_etl.studies.comparisons, kmv_etl.studies.moments
sys.exit(bool({"kmv_etl.studies.shared", "matplotlib", "numba"} & set(sys.modules)))"""
    subprocess.run([sys.executable, "-c", code], check=True)
