"""The people who use the desk, and what each may do."""

from dataclasses import dataclass, replace

from kmv_etl.domain.errors import ForbiddenError
from kmv_etl.domain.signature import Signature

#: Each may do all that the one before it may.
ROLES = ("viewer", "officer", "approver")


@dataclass(frozen=True)
class User:
    email: str
    role: str

    def require(self, role: str) -> None:
        if ROLES.index(self.role) < ROLES.index(role):
            raise ForbiddenError(f"This needs the role {role}, and yours is {self.role}.")

    def signs(self, reason: str) -> Signature:
        return replace(Signature.checked(self.email, reason), signed_in=True)
