"""Mail addresses. Only plain ones are taken, so that none can carry a header of its own."""

import re

_ADDRESS = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]+@[A-Za-z0-9.-]+"
ADDRESS_LIST_PATTERN = rf"\A *{_ADDRESS}(?: *[,;] *{_ADDRESS})* *\Z"


def addresses(text: str | None) -> list[str]:
    """The distinct addresses in a list written with commas or semicolons."""
    return list(dict.fromkeys(found.lower() for found in re.findall(_ADDRESS, text or "")))


def one_address(text: str) -> str:
    if len(text) > 254 or not re.fullmatch(_ADDRESS, text.strip()):
        raise ValueError("must be one plain mail address, such as ann@example.org")
    return text.strip().lower()
