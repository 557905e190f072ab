"""The error that a study raises when there is too little data for it."""

from kmv_etl.domain.errors import KmvError


class StudyDeclined(KmvError):
    """The message is the reason, fit to show in place of the study's table."""
