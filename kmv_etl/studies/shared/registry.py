"""Find the studies. Each module or folder in `kmv_etl.studies` is one, and gives it its name."""

import importlib
import math
import pkgutil

from kmv_etl import studies
from kmv_etl.studies.shared import failures
from kmv_etl.studies.shared.study import Study


def discover() -> dict[str, Study]:
    """Import every study, and return them by name in the order in which they are shown."""
    names = {module.name for module in pkgutil.iter_modules(studies.__path__)} - {"shared"}
    found = sorted(map(_load, names), key=lambda study: (study.order, study.name))
    return {study.name: study for study in found}


def _load(name: str) -> Study:
    module = importlib.import_module(f"{studies.__name__}.{name}")
    return Study(
        name=name,
        title=module.TITLE,
        description=module.DESCRIPTION,
        failed_firms=getattr(module, "FAILED_FIRMS", failures.LEFT_OUT),
        views=module.VIEWS,
        options=getattr(module, "OPTIONS", ("model",)),
        order=getattr(module, "ORDER", math.inf),
        compute=module.compute,
        conclude=module.conclude,
        tabulate=module.tabulate,
        draw=module.draw,
    )


STUDIES = discover()
