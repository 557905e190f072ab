"""Store a dump of the current schema, filled with the small simulated market, and its dictionary.

    python -m tests.release

Run it once for each release that adds a revision, and commit the file. From then on the tests open
that warehouse with every later release.
"""

import lzma
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from kmv_etl.warehouse import database, embedded, schema
from tests.bank import Bank
from tests.market import CRASH, EVE, known_by, market, price
from tests.paths import DOCS

RELEASED = Path(__file__).with_name("released")
# Commands of psql, and a setting that is new in PostgreSQL 17.
_NOT_PORTABLE = re.compile(r"^(\\(un)?restrict .*|SET transaction_timeout .*)\n", re.MULTILINE)
_CRISIS = "name,start,end\nSimulated slump,2019-06-03,2019-07-31\n"


def dump(server, bank):
    """Plain SQL, after a backfill, a night with an alert, and a correction."""
    bank.env["KMV_SMTP_URL"] = "smtp://"  # Unusable, so that the mail waits and names no folder.
    tables = market()
    tables["prices"] = tables["prices"].query("date >= '2018-07-01'")
    tables["rates"] = tables["rates"].query("date <= '2019-08-23'")  # So that it is in doubt.
    bank.run(**known_by(tables, EVE), crises=_CRISIS)
    bank.run(**known_by(tables, CRASH))
    bank.run(prices=price("CALM", EVE, 49))
    url = database.parse_url(bank.url).set(drivername="postgresql").render_as_string()
    options = ["--no-owner", "--no-privileges", "--rows-per-insert=1000", "--encoding=UTF8"]
    command = [server.programs() / "pg_dump", *options, url]
    sql = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    return _NOT_PORTABLE.sub("", sql).replace(str(bank.folder), "simulated")


def main():
    path = RELEASED / f"{schema.revisions()[-1]}.sql.xz"
    if path.exists():
        sys.exit(f"{path} exists, and a released warehouse is never made anew.")
    for name in [name for name in os.environ if name.startswith("KMV_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        try:
            server = embedded.start(folder / "server", "kmv")
            bank = Bank(server.url("kmv").render_as_string(), folder)
            sql = dump(server, bank)
            (DOCS / "dictionary.md").write_text(bank.kmv("db", "dictionary").out)
        finally:
            embedded.destroy(folder / "server")
    path.write_bytes(lzma.compress(sql.encode()))
    print(f"Wrote {path} ({path.stat().st_size // 1000} kB)")


if __name__ == "__main__":
    main()
