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
