"""Failures whose message is meant for the user, so they are shown without a traceback."""

from collections.abc import Callable
from string import Formatter
from typing import Self


class KmvError(Exception):
    """The work failed for a known reason. Exit status 1."""

    _template: tuple[str, dict[str, object]] | None = None

    @classmethod
    def naming(cls, template: str, /, **values: object) -> Self:
        """An error that names arguments of a service, which each front end spells in its own way.

        A `{field}` of the template that is not among `values` is such an argument.
        """
        error = cls(_fill(template, values, str))
        error._template = template, values
        return error

    def text(self, spell: Callable[[str], str]) -> str:
        return _fill(*self._template, spell) if self._template else str(self)


class InputError(KmvError):
    """A file, a reply or a batch cannot be used. Trying again will not help."""


class UsageError(KmvError):
    """The call or the settings are wrong. Exit status 2."""


class InvalidError(UsageError):
    """A value that was given cannot be used."""


class NotFoundError(UsageError):
    """What was named does not exist."""


class ForbiddenError(KmvError):
    """The request is understood, but is not allowed."""


class DeclinedError(KmvError):
    """The data cannot support a study or a scenario. The message stands in for its result."""


class BusyError(KmvError):
    """Another run is open. Trying again later will help."""


def cause_of(error: BaseException) -> str:
    """Only our own messages are known to hold no secret, so of others only the type is kept."""
    return str(error) if isinstance(error, KmvError) else f"Stopped by {type(error).__name__}."


def _fill(template: str, values: dict[str, object], spell: Callable[[str], str]) -> str:
    arguments = {name: spell(name) for _, name, _, _ in Formatter().parse(template) if name}
    return template.format_map(arguments | values)
