"""Programs are written against these names, so none may go, and none comes by accident."""

import inspect
from typing import get_args

import typer.main
from pydantic import BaseModel

import kmv_etl
from kmv_etl import cli
from kmv_etl.config.presets import PRESETS
from kmv_etl.config.settings import Settings
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.sources.vendors.registry import known_vendors
from kmv_etl.web.app import make_app
from tests.public_names import PROMISED


def commands(command, name="kmv"):
    yield name, [word for part in command.params for word in part.opts + part.secondary_opts]
    for word, inner in sorted(getattr(command, "commands", {}).items()):
        yield from commands(inner, f"{name} {word}")


def tables_in(kind):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        return [kind]
    return [table for inner in get_args(kind) for table in tables_in(inner)]


def settings(table, name):
    fields = {field.alias or key: field for key, field in table.model_fields.items()}
    yield name, list(fields)
    for key, field in fields.items():
        for inner in tables_in(field.annotation):
            yield from settings(inner, f"{name}.{key}" + ".*" * (inner is not field.annotation))


def offered(bank):
    yield from commands(typer.main.get_command(cli.build()))
    yield from settings(Settings, "settings")
    yield "settings.models.*.preset", list(PRESETS)
    for name, vendor in known_vendors().items():
        yield from settings(vendor.options, f"settings.vendors.{name}")
    for name, dataset in DATASETS.items():
        yield f"input {name}", dataset.names
    for path, methods in make_app(Settings(), "").openapi()["paths"].items():
        yield f"route {path}", list(methods)
    for name in kmv_etl.__all__:
        yield f"kmv_etl.{name}", list(inspect.signature(getattr(kmv_etl, name)).parameters)
    columns = bank.query(
        """SELECT table_name::text, column_name::text FROM information_schema.columns
           WHERE table_schema = 'bi' ORDER BY table_name, ordinal_position"""
    )
    for view, own in columns.groupby("table_name"):
        yield f"bi.{view}", own["column_name"].tolist()


def test_what_is_offered_is_what_has_been_promised(bank):
    # The DAGs and their assets are listed where Airflow parses them.
    assert dict(offered(bank)) | {name: PROMISED[name] for name in ("dags", "assets")} == PROMISED
