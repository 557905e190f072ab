"""The names in public_names.txt: what is offered, and the parts of each."""

from pathlib import Path

_LINES = Path(__file__).with_suffix(".txt").read_text().splitlines()
PROMISED = {
    name: parts.split()
    for name, _, parts in (line.partition(":") for line in _LINES if not line.startswith("#"))
}
