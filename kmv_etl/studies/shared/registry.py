"""Find the studies: each module or folder in `kmv_etl.studies` defines one, as `STUDY`."""

import importlib
import pkgutil

from kmv_etl import studies
from kmv_etl.studies.shared.study import Study

_NOT_STUDIES = {"comparisons", "moments", "shared"}


def discover() -> dict[str, Study]:
    """Import every study, and return them by name in the order in which they are shown."""
    names = {module.name for module in pkgutil.iter_modules(studies.__path__)} - _NOT_STUDIES
    found = [importlib.import_module(f"{studies.__name__}.{name}").STUDY for name in sorted(names)]
    return {study.name: study for study in sorted(found, key=lambda study: study.order)}


STUDIES = discover()
