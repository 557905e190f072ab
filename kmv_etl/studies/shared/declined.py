"""How a study says that the data cannot support it."""

from kmv_etl.domain.errors import KmvError


class StudyDeclined(KmvError):
    """The message is the reason, fit to show in place of the study's table."""
