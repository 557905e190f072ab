import yaml

from tests.integration.warehouse.conftest import as_user
from tests.paths import CHECKOUT

DATASETS = CHECKOUT / "bi" / "superset" / "datasets"


def test_the_reader_can_answer_every_column_and_metric_of_the_dashboard(guarded):
    reader, paths = as_user(guarded, "kmv_reader"), list(DATASETS.glob("*.yaml"))
    assert paths
    for path in paths:
        dataset = yaml.safe_load(path.read_text())
        source = dataset.get("sql") or f"TABLE bi.{dataset['table_name']}"
        for part in dataset["columns"] + dataset["metrics"]:
            value = part.get("expression") or part["column_name"]
            reader.query(f"SELECT {value} FROM ({source}) q")


def test_the_watch_list_opens_on_defaults_and_grave_alerts_with_or_without_a_dd(guarded):
    chart = yaml.safe_load((DATASETS.parent / "charts" / "watch_list.yaml").read_text())
    ((name, ascending),) = map(yaml.safe_load, chart["params"]["order_by_cols"])
    columns = yaml.safe_load((DATASETS / "watchlist.yaml").read_text())["columns"]
    order = next(one["expression"] for one in columns if one["column_name"] == name)
    rows = guarded.query(
        f"""SELECT place FROM (VALUES (6, 'defaulted', NULL, 1, NULL, 0),
                                      (5, 'no_statement', NULL, NULL, NULL, 9),
                                      (4, 'ok', 'ok', 0.002, NULL, 9),
                                      (3, 'ok', 'ok', 0.001, 0.3, 9),
                                      (2, 'unlisted', 'critical', 0.2, NULL, 9),
                                      (1, 'defaulted', NULL, 1, NULL, 9))
                              w (place, status, severity, edf, override_edf, exposure),
                              (VALUES (0)) u (undrawn)
            ORDER BY {order} {"ASC" if ascending else "DESC"}"""
    )
    assert rows["place"].tolist() == [1, 2, 3, 4, 5, 6]
