import gzip
import logging
import time
import tracemalloc
from email.utils import formatdate

import pytest

from kmv_etl.sources.vendors.pulling import probe
from tests.vendors.loopback import EURO_1Y, FRED_KEY, TOKEN, Answer, encoded
from tests.vendors.portfolio import pull_all, pull_one, walk, wanted

each_vendor = pytest.mark.parametrize("vendor", ["sec", "yahoo", "tiingo", "fred", "ecb"])
ASKED = wanted(cik="42")


@pytest.fixture
def server(server):
    server.trade("ACME", walk())
    server.file(42, "2024-05-02", {"2024-03-31": {"Assets": 900, "Liabilities": 500}}, 5e7)
    server.series["DGS1"] = server.series[EURO_1Y] = {"2024-06-20": 5.125}
    return server


def short_of_its_length(handler, answer):
    body = encoded(answer)
    handler.send(200, {"Content-Length": len(body)}, body[:-3])


def short_with_no_length(handler, answer):
    handler.send(200, {}, encoded(answer)[:-3])


def short_gzip(handler, answer):
    handler.send(200, {"Content-Encoding": "gzip"}, gzip.compress(encoded(answer))[:-6])


def hang_up(handler, answer):
    pass


def stall(handler, answer):
    handler.server.loopback.stopped.wait(30)


def drip(start):
    def fault(handler, answer):
        handler.wfile.write(start)
        while not handler.server.loopback.stopped.wait(0.02):
            handler.wfile.write(b"x")

    return fault


@each_vendor
@pytest.mark.parametrize("fault", [short_of_its_length, short_with_no_length, short_gzip, hang_up])
def test_a_cut_off_reply_gives_no_rows(server, vendor, fault):
    server.misbehave(fault, times=1)
    outcome = pull_one(server, vendor, ASKED, retries=0)
    assert (outcome.status, outcome.batches) == ("failed", ())
    assert "cut off" in outcome.detail or "expected JSON" in outcome.detail
    assert pull_one(server, vendor, ASKED).status == "ok"


@each_vendor
def test_a_web_page_in_place_of_data_is_named(server, vendor):
    server.misbehave(Answer("<!DOCTYPE html><title>Sign in, please</title>\n"))
    outcome = pull_one(server, vendor, ASKED)
    assert outcome.status == "failed"
    assert outcome.detail.endswith("but got a web page: Sign in, please")


@each_vendor
@pytest.mark.parametrize("body", ['{"new": "layout"}', "[1]", "null", "a,b\n1,2\n", b"\xff\x00"])
def test_a_reply_of_another_shape_fails_without_raising(server, vendor, body):
    server.misbehave(Answer(body))
    assert pull_one(server, vendor, ASKED).status == "failed"


def test_silence_times_out(server):
    server.misbehave(stall)
    outcome = pull_one(server, "yahoo", timeout_seconds=0.1, retries=0)
    assert (outcome.status, outcome.detail) == ("failed", "timed out after 0.1 s")


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\n\r\n", b"HTTP/1.1 200 OK\r\nSlow: "])
def test_a_reply_that_never_ends_meets_the_deadline(server, start):
    server.misbehave(drip(start))
    assert pull_one(server, "yahoo", deadline_seconds=0.3).detail == "no full reply within 0.3 s"


def test_an_oversize_reply_is_refused_before_it_is_decompressed(server):
    compressed = gzip.compress(bytes(40_000_000))
    server.misbehave(lambda handler, _: handler.send(200, {"Content-Encoding": "gzip"}, compressed))
    tracemalloc.start()
    outcome = pull_one(server, "yahoo", max_reply_mb=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (outcome.detail, len(server.requests)) == ("the reply is over max_reply_mb (1 MB)", 1)
    assert peak < 15e6


def test_an_oversize_plain_reply_is_refused(server):
    server.misbehave(lambda handler, _: handler.send(200, {}, bytes(2_000_000)))
    assert "over max_reply_mb" in pull_one(server, "fred", max_reply_mb=1).detail


@pytest.mark.parametrize("fault", [Answer("busy", 503), short_of_its_length, hang_up])
def test_a_passing_fault_is_retried(server, fault):
    server.misbehave(fault, times=2)
    assert (pull_one(server, "yahoo").status, len(server.requests)) == ("ok", 3)


def test_retry_after_is_honoured(server):
    server.misbehave(Answer("Too Many Requests", 429, {"Retry-After": "1"}), times=1)
    assert pull_one(server, "yahoo").status == "ok"
    first, second = server.requests
    assert second.at - first.at >= 1


@pytest.mark.parametrize("wait", ["3600", formatdate(time.time() + 86_400, usegmt=True)], ids="sd")
def test_a_retry_after_beyond_the_deadline_ends_the_pull(server, wait):
    server.misbehave(Answer("Too Many Requests", 429, {"Retry-After": wait}))
    outcomes = pull_all(server, "yahoo", wanted("A", "B"))
    assert all("asked to wait" in outcome.detail for outcome in outcomes)
    assert (len(outcomes), len(server.requests)) == (2, 1)


@pytest.mark.parametrize(("status", "requests"), [(429, 3), (403, 1), (503, 12)])
def test_a_vendor_that_blocks_or_is_down_is_given_up(server, status, requests):
    server.misbehave(Answer("Go away", status))
    outcomes = pull_all(server, "yahoo", wanted(*(f"T{n}" for n in range(200))))
    assert [outcome.status for outcome in outcomes] == ["failed"] * 200
    assert outcomes[-1].detail == f"not asked, since yahoo was given up: HTTP {status}: Go away"
    assert len(server.requests) == requests


def test_several_broken_tickers_in_a_row_do_not_cost_the_rest(server):
    server.answer_probes()
    server.misbehave(Answer("oops", 500), path="BAD")
    outcomes = pull_all(server, "yahoo", wanted("BAD1", "BAD2", "BAD3", "BAD4", "ACME"))
    assert [outcome.status for outcome in outcomes] == ["failed"] * 4 + ["ok"]


def test_requests_keep_to_the_rate_limit(server):
    began = time.monotonic()
    pull_all(server, "sec", wanted(*"ABCD", cik="42"))
    assert all(request.at - began >= n / 10 for n, request in enumerate(server.requests))
    assert len(server.requests) == 4


def test_a_redirect_is_not_followed(server):
    server.misbehave(Answer("", 302, {"Location": f"{server.url}/login"}))
    assert "/login, which is not followed" in pull_one(server, "tiingo").detail
    assert len(server.requests) == 1


@pytest.mark.parametrize(("vendor", "key"), [("tiingo", TOKEN), ("fred", FRED_KEY)])
@pytest.mark.parametrize("status", [200, 302, 400, 403, 404, 500])
def test_no_key_reaches_a_log_or_an_outcome(server, monkeypatch, caplog, vendor, key, status):
    monkeypatch.setenv("KMV_FRED_KEY", FRED_KEY)
    caplog.set_level(logging.DEBUG)
    # The second copy straddles the point at which a quoted reply is cut.
    server.misbehave(Answer(f"{key} {'x' * 180} {key}", status, {"Location": f"/{key}"}))
    outcomes = [pull_one(server, vendor), probe(vendor, server.table(vendor))]
    assert [outcome.status for outcome in outcomes] == ["failed", "failed"]
    assert key in str(server.requests[0]) and "HTTP Request" in caplog.text
    assert key[:10] not in caplog.text + repr(outcomes)


@each_vendor
def test_the_probe_passes_on_data_and_fails_on_a_page(server, vendor):
    server.series.clear()
    server.answer_probes()
    assert (probe(vendor, server.table(vendor)).status, len(server.requests)) == ("ok", 1)
    server.misbehave(Answer("<html>Maintenance</html>"))
    assert "Maintenance" in probe(vendor, server.table(vendor)).detail
