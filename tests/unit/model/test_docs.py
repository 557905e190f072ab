import datetime as dt
import re
import tomllib

from kmv_etl.config.profile import Profile
from kmv_etl.domain.scores import Status
from kmv_etl.sources.simulated import write_market
from tests.paths import DOCS


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_every_setting_and_status_is_documented_and_the_sample_profiles_are_valid():
    rows = set(re.findall(r"^\| `(\w+)` \|", page("model.md"), re.MULTILINE))
    assert {*Profile.model_fields, *(s.name.lower() for s in Status if s != Status.OK)} <= rows
    tables = [tomllib.loads(block)["models"].popitem()[1] for block in blocks("model.md", "toml")]
    assert [Profile(**table).looks_ahead for table in tables] == [False, True]


def test_the_python_examples_run_as_printed(tmp_path, monkeypatch, capsys):
    end = dt.date(2024, 12, 31)
    write_market(tmp_path / "market", firms=6, years=1, seed=1, end=end, bad_rows=False)
    monkeypatch.chdir(tmp_path)
    solving, scoring, edf = blocks("python.md", "python")
    exec(solving, {})
    assert capsys.readouterr().out == blocks("python.md", "text")[0]
    exec(scoring, {})
    printed = capsys.readouterr().out
    assert printed.count("SIM") == 5
    assert "NaN" not in printed
    exec(edf, {})
    assert capsys.readouterr().out == blocks("python.md", "text")[-1]
