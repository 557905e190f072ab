"""What the HTML pages share: templates that escape all text, and files to put inside a page."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def templates(package: str, folder: str = "templates") -> Environment:
    found = Environment(
        loader=ChoiceLoader([PackageLoader(package, folder), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters["digest"] = digest
    return found


def static(package: str, name: str) -> Markup:
    return Markup((files(package) / "static" / name).read_text(encoding="utf-8"))


def digest(text: str) -> str:
    """What a content security policy names an inline style or script by."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
