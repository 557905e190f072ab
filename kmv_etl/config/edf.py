"""The `[edf]` table of kmv.toml."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict

#: In place of a file's name, the model that comes with the package.
SHIPPED = Path("shipped")


class EdfSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    #: A file from `kmv edf fit` or `kmv edf scale`.
    model: Path | None = None
