"""Failures whose message is meant for the user, so they are shown without a traceback."""


class KmvError(Exception):
    """The work failed for a known reason. Exit status 1."""


class InputError(KmvError):
    """A file, a reply or a batch cannot be used. Trying again will not help."""


class UsageError(KmvError):
    """The call or the settings are wrong. Exit status 2."""


class BusyError(KmvError):
    """Another run is open. Trying again later will help."""


def cause_of(error: BaseException) -> str:
    """Only our own messages are known to hold no secret, so of others only the type is kept."""
    return str(error) if isinstance(error, KmvError) else f"Stopped by {type(error).__name__}."
