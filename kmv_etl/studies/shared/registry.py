"""Find the studies. Each module or folder in `kmv_etl.studies` is one, and gives it its name."""

import math
from types import ModuleType

from kmv_etl.domain.discovery import modules_in
from kmv_etl.studies.shared import failures
from kmv_etl.studies.shared.study import Study


def discover() -> dict[str, Study]:
    """Import every study, and return them by name in the order in which they are shown."""
    found = [_load(*each) for each in modules_in("kmv_etl.studies").items() if each[0] != "shared"]
    return {study.name: study for study in sorted(found, key=lambda one: (one.order, one.name))}


def _load(name: str, module: ModuleType) -> Study:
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
