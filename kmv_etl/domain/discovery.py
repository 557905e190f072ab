"""Find the modules of a package, so that a new vendor, rule, method or study is one file."""

import importlib
import pkgutil
from types import ModuleType


def modules_in(package: str) -> dict[str, ModuleType]:
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return {each.name: importlib.import_module(f"{package}.{each.name}") for each in found}
