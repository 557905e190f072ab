"""One installation of kmv-etl, driven through its command line as a user would."""

import contextlib
import email
import email.policy
import io
import signal
import sys
from dataclasses import dataclass

import pandas as pd
import pytest

from kmv_etl import cli
from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.job import open_job
from kmv_etl.warehouse import database


@dataclass
class Result:
    code: int
    out: str
    err: str


class Bank:
    def __init__(self, url, folder):
        self.url, self.folder, self.home = url, folder, folder / "home"
        self.env = {
            "KMV_DATABASE_URL": url,
            "KMV_HOME": str(self.home),
            "KMV_ALERT_TO": "risk@example.org",
        }
        self._inputs = 0

    def configure(self, toml):
        (self.folder / "kmv.toml").write_text(toml)

    @contextlib.contextmanager
    def active(self):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in self.env.items():
                patch.setenv(name, value)
            patch.chdir(self.folder)
            yield patch

    def job(self):
        with self.active():
            return open_job(load_settings())

    def kmv(self, *arguments, code=0):
        """Run the command in this process, which spares each call the imports."""
        out, err = io.StringIO(), io.StringIO()
        handler, status = signal.getsignal(signal.SIGTERM), 0
        with (
            self.active() as patch,
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            patch.setattr(sys, "argv", ["kmv", *map(str, arguments)])
            try:
                cli.main()
            except SystemExit as stop:
                status = stop.code or 0
            finally:
                signal.signal(signal.SIGTERM, handler)
        result = Result(status, out.getvalue(), err.getvalue())
        assert result.code == code, result
        return result

    def write(self, **tables):
        """A new input folder. Each table is a data frame, or the text of a CSV file."""
        self._inputs += 1
        folder = self.folder / f"input-{self._inputs}"
        folder.mkdir()
        for name, table in tables.items():
            text = table if isinstance(table, str) else table.to_csv(index=False)
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        return folder

    def run(self, *arguments, code=0, **tables):
        """`kmv run`, on a folder of `tables` if there are any."""
        given = ["--input", self.write(**tables)] if tables else []
        return self.kmv("run", *given, *arguments, code=code)

    def query(self, sql, /, **values):
        with database.connect(database.parse_url(self.url)).transaction() as tx:
            return database.frame(tx, sql, **values)

    def value(self, sql, /, **values):
        return self.query(sql, **values).iloc[0, 0]

    def decided_on(self, day):
        """Move every decision on an override so far to that day."""
        self.query("UPDATE kmv.override_decision SET decided_at = :day RETURNING 1", day=str(day))

    def view(self, name):
        """A whole view in a fixed order, without the columns that say when it was written."""
        rows = self.query(f"SELECT * FROM bi.{name}")
        rows = rows.drop(columns=["run_id", "delivery"], errors="ignore")
        order = [column for column in rows if rows[column].dtype.kind != "f"]
        return rows.sort_values(order, ignore_index=True)

    def firm(self, firm_id):
        """Its row of the watch list."""
        return self.query("SELECT * FROM bi.watchlist WHERE firm_id = :id", id=firm_id).iloc[0]

    def open_findings(self):
        return self.query("SELECT * FROM bi.quality_findings WHERE resolved_in_run IS NULL")

    def told(self, name):
        """What the newest digest that names a firm says, in one line."""
        texts = [" ".join(text_of(mail).split()) for mail in self.mails()]
        return next((text for text in reversed(texts) if name in text), "")

    def mails(self):
        """The .eml files, oldest first."""
        paths = sorted(self.home.glob("outbox/*.eml"), key=lambda path: path.stat().st_mtime_ns)
        return [
            email.message_from_bytes(p.read_bytes(), policy=email.policy.default) for p in paths
        ]


#: What a run publishes. Two warehouses with the same facts agree in all of these.
PUBLISHED = (
    "dd_history",
    "dd_by_model",
    "edf_history",
    "watchlist",
    "firm_year",
    "yearly_summary",
    "crisis_comparison",
    "crisis_summary",
    "alerts",
)


def assert_same_views(one, other, views=PUBLISHED):
    for name in views:
        pd.testing.assert_frame_equal(
            one.view(name), other.view(name), rtol=1e-9, atol=1e-9, obj=name
        )


def text_of(mail):
    return mail.get_body(("plain",)).get_content()
