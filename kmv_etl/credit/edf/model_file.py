"""An EDF model as a TOML file that a validator can read."""

import json
import tomllib
from functools import cache
from importlib.resources import files

from pydantic import ValidationError

from kmv_etl.credit.edf.model import EdfModel, Formula
from kmv_etl.domain.errors import InputError

_HEAD = """\
# An EDF model for kmv-etl. The log-odds of a default within a year are a formula's `base`, plus
# what each of its curves `adds` `at` the firm's input. docs/edf.md describes the inputs.
"""


@cache
def shipped() -> EdfModel:
    return parse((files(__package__) / "shipped.toml").read_text("utf-8"), "shipped.toml")


def parse(text: str, name: str) -> EdfModel:
    try:
        given = tomllib.loads(text)
        version = given.pop("version", None)
        model = EdfModel.model_validate(given)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not an EDF model: {error}.") from None
    except ValidationError as error:
        fault = error.errors()[0]
        where = "".join(f"{part}: " for part in [".".join(map(str, fault["loc"]))] if part)
        raise InputError(f"{name} is not an EDF model: {where}{fault['msg']}.") from None
    if version != model.version:
        raise InputError(
            f"The figures in {name} have been edited. "
            f'If that is meant, set version = "{model.version}".'
        )
    return model


def as_text(model: EdfModel) -> str:
    lines = [_HEAD, f'version = "{model.version}"', f"credit = {_value(model.credit)}"]
    for name, method in model.methods.items():
        lines += ["", f"[{name}]", f"fitted_on = {_value(method.fitted_on)}"]
        lines.append(f"later_years = {_value(method.later_years)}")
        for formula in method.formulas:
            lines += ["", f"[[{name}.formulas]]", *_formula(formula)]
    return "\n".join([*lines, "", "[volatility]", *_formula(model.volatility), ""])


def _formula(formula: Formula) -> list[str]:
    return [f"base = {formula.base}"] + [
        f"curves.{name}.{part:4} = {_value(getattr(curve, part))}"
        for name, curve in formula.curves.items()
        for part in ("at", "adds")
    ]


def _value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
