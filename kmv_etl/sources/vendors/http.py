"""The HTTP client of all vendors, with a rate limit, retries, and limits on time and size."""

import csv
import datetime as dt
import io
import json
import logging
import queue
import re
import threading
import time
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, Self
from urllib.parse import urlsplit

import httpx
import tenacity

from kmv_etl.config.vendors import VendorOptions
from kmv_etl.domain.errors import KmvError
from kmv_etl.sources.vendors.secrets import hide, scrub

log = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 1.0
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class VendorError(KmvError):
    """One item failed, which says nothing about the others."""

    #: Whether the request is worth repeating, and the seconds that the vendor asks us to wait.
    transient = False
    retry_after: float | None = None

    def __init__(self, message: str) -> None:
        super().__init__(scrub(message))


class Unavailable(VendorError):
    """No proper answer came. The vendor may be down."""

    transient = True


class Blocked(VendorError):
    """The vendor refuses us. More requests would not help, and may do harm."""


class Denied(Blocked):
    """Not for a quota: the vendor will not give this client what it asked for."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    body: bytes

    @property
    def excerpt(self) -> str:
        # Scrubbed before it is cut, or half a key would get through.
        text = scrub(self.body.decode(errors="replace"))[:2000]
        words = re.sub(r"<[^>]*>|[\x00-\x1f]", " ", text).split()
        return " ".join(words)[:200] or "(empty)"

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except ValueError:
            raise self._wrong_format("JSON") from None

    def csv(self) -> list[dict[str, str]]:
        text = self.body.decode("utf-8-sig", errors="replace")
        if text.lstrip().startswith(("<", "{")) or "," not in text.partition("\n")[0]:
            raise self._wrong_format("CSV")
        # With nothing to mark the end of the reply, 4.25 cut short would read as 4.2.
        marks = ("content-length", "transfer-encoding", "content-encoding")
        if not text.endswith("\n") and not any(mark in self.headers for mark in marks):
            raise Unavailable("the reply was cut off")
        header, *lines = (line for line in csv.reader(io.StringIO(text, newline="")) if line)
        if any(len(line) != len(header) for line in lines):
            raise self._wrong_format("CSV")
        return [dict(zip(header, line, strict=True)) for line in lines]

    def _wrong_format(self, form: str) -> Unavailable:
        got = "a web page" if self.body.lstrip().startswith(b"<") else "something else"
        return Unavailable(f"expected {form} but got {got}: {self.excerpt}")


class Client:
    def __init__(
        self,
        options: VendorOptions,
        base_url: str,
        headers: Mapping[str, str],
        *,
        retry_429: bool = True,
    ) -> None:
        self._options = options
        self._base_url = base_url
        self._retry_429 = retry_429
        self._next_request_at = 0.0
        hide(options)
        self._http = httpx.Client(
            headers={"User-Agent": "kmv-etl", "Accept-Encoding": "gzip", **headers},
            timeout=options.timeout_seconds,
            # A proxy could not reach this machine's own server.
            trust_env=urlsplit(options.base_url or base_url).hostname not in LOOPBACK,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(
        self,
        path: str,
        params: Mapping[str, Any] | None = None,
        *,
        allow: Collection[int] = (),
        host: str | None = None,
    ) -> Reply:
        """A reply whose status is 200 or in `allow`. `host` is for a vendor's second address."""
        url = (self._options.base_url or host or self._base_url) + path
        self._throttle()
        deadline = time.monotonic() + self._options.deadline_seconds

        def wait(state: Any) -> float:
            asked = state.outcome.exception().retry_after
            return tenacity.wait_exponential(FIRST_WAIT_SECONDS)(state) if asked is None else asked

        def log_retry(state: Any) -> None:
            error, seconds = state.outcome.exception(), state.upcoming_sleep
            log.info("%s: %s; trying again in %.0f s", scrub(path), error, seconds)

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception(lambda error: getattr(error, "transient", False)),
            stop=tenacity.stop_after_attempt(self._options.retries + 1)
            | tenacity.stop_before_delay(self._options.deadline_seconds),
            wait=wait,
            sleep=self._throttle,
            before_sleep=log_retry,
            reraise=True,
        )(lambda: self._checked(self._exchange(url, params, deadline), allow, deadline))

    def _checked(self, reply: Reply, allow: Collection[int], deadline: float) -> Reply:
        """Return the reply, or raise the error that its status stands for."""
        status = reply.status
        if status == 200 or status in allow:
            return reply
        outage = status == 408 or status >= 500
        refusals = {401: Denied, 403: Denied, 407: Denied, 429: Blocked}
        kind = refusals.get(status, Unavailable if outage else VendorError)
        error = kind(f"HTTP {status}: {reply.excerpt}")
        if 300 <= status < 400:
            target = reply.headers.get("location", "").partition("?")[0]
            error = Unavailable(f"HTTP {status}: a redirect to {target}, which is not followed")
        error.transient = outage or (status == 429 and self._retry_429)
        error.retry_after = asked = _retry_after(reply) if error.transient else None
        if asked is not None and time.monotonic() + asked >= deadline:
            raise Blocked(f"{error} (asked to wait {asked:.0f} s)")
        raise error

    def _throttle(self, at_least: float = 0.0) -> None:
        """Sleep for `at_least` seconds, or longer if the rate limit requires it."""
        time.sleep(max(at_least, self._next_request_at - time.monotonic()))
        self._next_request_at = time.monotonic() + 1 / self._options.requests_per_second

    def _exchange(self, url: str, params: Mapping[str, Any] | None, deadline: float) -> Reply:
        # httpx times each read alone. Only a second thread bounds a name look-up that hangs,
        # or headers that come a byte at a time.
        done: queue.SimpleQueue[Reply | Exception] = queue.SimpleQueue()

        def download() -> None:
            try:
                with self._http.stream("GET", url, params=params) as response:
                    body = self._read(response, deadline)
                done.put(Reply(response.status_code, response.headers, body))
            except httpx.TimeoutException:
                done.put(Unavailable(f"timed out after {self._options.timeout_seconds:g} s"))
            except (httpx.RemoteProtocolError, httpx.ReadError, zlib.error) as error:
                done.put(Unavailable(f"the reply was cut off or damaged: {error}"))
            except httpx.HTTPError as error:
                done.put(Unavailable(f"cannot reach {urlsplit(url).netloc}: {error}"))
            except Exception as error:
                done.put(error)

        threading.Thread(target=download, daemon=True).start()
        try:
            result = done.get(timeout=max(0.0, deadline - time.monotonic()))
        except queue.Empty:
            result = self._too_slow()
        if isinstance(result, Exception):
            raise result from None
        return result

    def _read(self, response: httpx.Response, deadline: float) -> bytes:
        limit = int(self._options.max_reply_mb * 1e6)
        encoding = response.headers.get("content-encoding", "identity").lower()
        if encoding not in ("gzip", "identity"):
            raise VendorError(f"the reply is compressed with {encoding}, which was not asked for")
        # Decompressed here, since httpx would decompress a whole chunk however large it grows.
        gzip = zlib.decompressobj(wbits=31) if encoding == "gzip" else None
        body = bytearray()
        for chunk in response.iter_raw():
            body += gzip.decompress(chunk, limit + 1 - len(body)) if gzip else chunk
            if len(body) > limit:
                raise VendorError(f"the reply is over max_reply_mb ({limit / 1e6:g} MB)")
            if time.monotonic() > deadline:
                raise self._too_slow()
        if gzip and response.num_bytes_downloaded and not gzip.eof:
            raise Unavailable("the reply was cut off")
        return bytes(body)

    def _too_slow(self) -> Unavailable:
        return Unavailable(f"no full reply within {self._options.deadline_seconds:g} s")


def in_clear(url: str) -> bool:
    address = urlsplit(url)
    return address.scheme != "https" and address.hostname not in LOOPBACK


def _retry_after(reply: Reply) -> float | None:
    value = reply.headers.get("retry-after", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        until = parsedate_to_datetime(value)
    except ValueError:
        return None
    return max(0.0, until.replace(tzinfo=until.tzinfo or dt.UTC).timestamp() - time.time())
