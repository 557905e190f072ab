"""Who made a decision, and why."""

from dataclasses import dataclass

from kmv_etl.domain.errors import InvalidError


@dataclass(frozen=True)
class Signature:
    by: str
    reason: str
    #: The name is that of a user who has signed in, and was not just typed.
    signed_in: bool = False

    @classmethod
    def checked(cls, by: str, reason: str) -> "Signature":
        if not (by.strip() and reason.strip()):
            raise InvalidError.naming("{by} and {reason} cannot be empty.")
        return cls(by.strip(), reason.strip())
