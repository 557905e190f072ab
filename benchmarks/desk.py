"""The desk's pages beside their bare queries, and fifty users at once while a run publishes."""

import os
import random
import re
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import httpx

from benchmarks.ratios import Ratio, timed
from kmv_etl.domain.signature import Signature
from kmv_etl.pipeline.job import Job
from kmv_etl.services import users
from kmv_etl.warehouse.database import execute
from tests.mail_server import free_port

USERS = 50
_LIST = ["SELECT * FROM bi.watchlist"]
#: What a BI tool would ask for the same page.
_FIRM = [
    f"SELECT * FROM bi.{view} WHERE firm_id = :firm"
    for view in ("watchlist", "dd_history", "edf_history", "alerts", "quality_findings")
]


@contextmanager
def serving(job: Job) -> Iterator[Callable[[], httpx.Client]]:
    """`kmv serve` in a process of its own. It gives a maker of clients that are signed in."""
    signature, port = Signature("bench", "To be measured"), free_port()
    users.add(job, email := "officer@example.org", "officer", signature)
    headers = {"Authorization": f"Bearer {users.issue_token(job, email, signature)}"}
    address = f"http://127.0.0.1:{port}"
    client = partial(httpx.Client, base_url=address, headers=headers, timeout=600, trust_env=False)
    command = [sys.executable, "-m", "kmv_etl", "serve", "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | {"KMV_HOME": str(job.settings.home)}) as server:
        try:
            client(transport=httpx.HTTPTransport(retries=8)).get("/health").raise_for_status()
            yield client
        finally:
            server.terminate()


def measure(job: Job, publish: Callable[[], object]) -> list[Ratio]:
    with job.warehouse.snapshot() as tx:
        query = "SELECT firm_id FROM bi.watchlist WHERE status = 'ok'"
        firms = list(execute(tx, query).scalars())

    def bare(queries: list[str], firm: str) -> None:
        with job.warehouse.snapshot() as tx:
            for query in queries:
                execute(tx, query, firm=firm).all()

    with serving(job) as new_client:
        client = new_client()
        print(f"The desk's first page after a publication: {timed(partial(_front, client)):.1f} s")
        note = {"reason": "Seen", "action": "note"}
        client.post(f"/api/v1/firms/{firms[0]}/decisions", json=note).raise_for_status()
        print(f"Its first page after an answer: {timed(partial(_front, client)):.1f} s")
        run = _front(client)[0]
        turns = [
            [
                timed(partial(_front, client)),
                timed(partial(bare, _LIST, firm)),
                timed(lambda firm=firm: _firm(client, firm, run).raise_for_status()),
                timed(partial(bare, _FIRM, firm)),
            ]
            for firm in random.Random(1).sample(firms, 21)
        ]
        faults = _crowd(new_client, firms, publish)
    times = [1000 * statistics.median(own) for own in zip(*turns, strict=True)]
    return [
        Ratio("The desk's watch list", "Its bare query", *times[:2], "ms", 3),
        Ratio("A firm's page", "Its bare queries", *times[2:], "ms", 3),
        Ratio(f"Faults that {USERS} users saw in a run", "One fault", faults, 1, "", 0),
    ]


def _front(client: httpx.Client) -> tuple[int, str]:
    """The run that the page is from, and its DDs."""
    text = client.get("/").raise_for_status().text
    return int(re.search(r'"run":(\d+)', text)[1]), re.search(r'"dd":\[.*?]', text)[0]


def _firm(client: httpx.Client, firm: str, run: int) -> httpx.Response:
    return client.get("/desk/firm", params={"id": firm, "run": run})


def _crowd(
    new_client: Callable[[], httpx.Client], firms: list[str], publish: Callable[[], object]
) -> int:
    """Counts the errors, and the runs that were seen with more than one set of figures."""
    done, counts, seen = threading.Event(), Counter[str](), defaultdict(set)

    def browse(number: int) -> None:
        client, dice, last = new_client(), random.Random(number), False
        while not last:
            last = done.is_set()
            try:
                run, figures = _front(client)
                seen["page", run].add(hash(figures))
                # After a publication a firm's page is refused, and the script loads the new list.
                if (answer := _firm(client, dice.choice(firms), run)).status_code != 409:
                    answer.raise_for_status()
                if number % 10 == 0:
                    page = client.get("/api/v1/firms").raise_for_status().json()
                    seen["api", page["run_id"]].add(str(page["items"]))
                counts["visits"] += 1
            except httpx.HTTPError as error:
                counts["errors"] += 1
                print(repr(error))
            done.wait(dice.uniform(0, 4))

    with ThreadPoolExecutor(USERS) as pool:
        browsing = [pool.submit(browse, number) for number in range(USERS)]
        try:
            time.sleep(2)
            print(f"A night with {USERS} users on the desk: {timed(publish):.0f} s")
        finally:
            done.set()
        for one in browsing:
            one.result()
    assert len({run for _, run in seen}) == 2, "the users must see the run before, and the new one"
    mixed = sum(len(versions) > 1 for versions in seen.values())
    print(f"They made {counts['visits']} visits: {counts['errors']} errors, {mixed} mixed runs")
    return counts["errors"] + mixed
