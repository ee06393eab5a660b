"""One file over HTTP, with progress, time limits and further tries."""

import math
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, Self

import requests
import urllib3

from evsched_mpi.model.limits import MAX_DOWNLOAD_BYTES
from evsched_mpi.sources.downloads.address import Address
from evsched_mpi.sources.downloads.asking import BadRedirectError, Session
from evsched_mpi.support.wording import printable

_TRIES = 3
_BACKOFF_S = 1.0
_LONGEST_PAUSE_S = 20.0
_PROGRESS_EVERY_S = 2.0
_MOST_TIMEOUTS = 60  # A whole transfer may take this many, so that a trickle ends too.
_BLOCK_BYTES = 1 << 16
_LATER = "Try again later."
_TIMED_OUT = "timed out. Try again later, or raise --timeout."
_PASSING_STATUSES = (408, 429, *range(500, 600))

# The libraries' own messages quote the whole address and the proxy's, so none is shown.
_FAILURES: dict[type[Exception], str] = {
    requests.exceptions.ProxyError: "the proxy failed. Check HTTPS_PROXY and HTTP_PROXY.",
    requests.exceptions.SSLError: "no secure connection. Check REQUESTS_CA_BUNDLE.",
    requests.Timeout: _TIMED_OUT,
    urllib3.exceptions.ReadTimeoutError: _TIMED_OUT,
    requests.ConnectionError: "no connection. Check the network and the address.",
    requests.TooManyRedirects: "it redirects without end. Check the address.",
    BadRedirectError: "it redirects to no web address. Give the file's own with --url.",
    urllib3.exceptions.LocationValueError: "its host has no valid name. Check it.",
    urllib3.exceptions.HTTPError: f"the reply was cut short or damaged. {_LATER}",
    requests.RequestException: "the request cannot be made. Check the address and proxy.",
}


class DownloadError(Exception):
    """Its message gives the cause and the remedy."""


class _Retry(urllib3.Retry):
    """urllib3's, but it says when it tries again, and will not wait for long."""

    def get_retry_after(self, response: urllib3.BaseHTTPResponse) -> float:
        return _asked_pause_s(response.headers)

    def increment(self, *request: Any, **outcome: Any) -> Self:
        reply = outcome.get("response")
        is_last = reply is not None and self.get_retry_after(reply) > _LONGEST_PAUSE_S
        left = urllib3.Retry.increment(self.new(total=0) if is_last else self, *request, **outcome)
        progress(f"  Try {len(left.history)} of {_TRIES} failed; trying again.")
        return left


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def transfer(address: Address, path: Path, timeout_s: float) -> None:
    retry = _Retry(
        _TRIES - 1, other=0, status_forcelist=_PASSING_STATUSES,
        backoff_factor=_BACKOFF_S, raise_on_status=False,
    )  # fmt: skip
    try:
        with _session_of(_MOST_TIMEOUTS * timeout_s) as session:
            _download(session, address, path, timeout_s, retry)
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        # After its last try, urllib3 keeps the real failure as the `reason` of another.
        causes = error, *(getattr(each, "reason", None) for each in (error, *error.args))
        kinds = (kind for kind in _FAILURES if any(isinstance(each, kind) for each in causes))
        raise DownloadError(_FAILURES[next(kinds)]) from None


def _download(session: Session, address: Address, path: Path, timeout_s: float, retry: Any) -> None:
    with session.ask(address, timeout_s, retry) as reply:
        if reply.status_code not in (200, 203):  # The second is a proxy's copy.
            raise _refusal(reply, address)
        try:
            return _receive(reply, path)
        except urllib3.exceptions.HTTPError as error:  # urllib3 does not watch a streamed body.
            left = (reply.raw.retries or retry).increment("GET", error=error)
    left.sleep()
    _download(session, address, path, timeout_s, left)


@contextmanager
def _session_of(limit_s: float) -> Iterator[Session]:
    with Session() as session:
        (timer := threading.Timer(limit_s, session.hang_up)).start()
        try:
            yield session
        finally:
            timer.cancel()
            if session.has_hung_up:
                raise DownloadError(f"not done after {limit_s:,g} s. Raise --timeout.") from None


def _refusal(reply: requests.Response, address: Address) -> DownloadError:
    status = reply.status_code
    answer = f"the server answered {status} {printable(address.redacted(reply.reason or ''))[:60]}"
    pause_s = _asked_pause_s(reply.headers)
    when = f"Try again in {pause_s:,.0f} s." if pause_s else _LATER
    if status == 429:
        return DownloadError(f"{answer}, its rate limit. {when} {address.remedy}")
    if status in _PASSING_STATUSES:
        return DownloadError(f"{answer}. {when}")
    if status in (401, 403):
        refused = "the key" if address.key else "the request"
        remedy = address.remedy or "Check that the address, and any signature in it, still holds."
        return DownloadError(f"{answer}, so it refuses {refused}. {remedy}")
    if status == 407:
        return DownloadError(f"{answer}. Put the proxy's login in HTTPS_PROXY and HTTP_PROXY.")
    return DownloadError(f"{answer}. If the file has moved, give its address with --url.")


def _asked_pause_s(headers: Mapping[str, str]) -> float:
    """Retry-After is seconds or a date. A date goes by the server's clock, if it tells it."""
    asked = headers.get("Retry-After", "").strip()
    if asked.isascii() and asked.isdigit():
        return float(asked[:12])
    then_s, now_s = _moment_s(asked), _moment_s(headers.get("Date", ""))
    return max(math.ceil(then_s - (now_s or time.time())), 0)


def _moment_s(http_date: str) -> float:
    try:
        moment = parsedate_to_datetime(http_date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return 0.0


def _receive(reply: requests.Response, path: Path) -> None:
    length = reply.headers.get("Content-Length", "")
    n_expected = int(length) if length.isascii() and length.isdigit() and len(length) < 99 else 0
    of_all = f" of {n_expected / 1e6:,.1f}" if n_expected else ""
    shown_s = time.monotonic()
    with path.open("wb") as file:
        # read1 returns what has come, where iter_content would wait for a whole block.
        while max(n_expected, file.tell()) <= MAX_DOWNLOAD_BYTES:
            if not (block := reply.raw.read1(_BLOCK_BYTES, decode_content=True)):
                return
            file.write(block)
            if (now_s := time.monotonic()) - shown_s > _PROGRESS_EVERY_S:
                progress(f"  {(reply.raw.tell() or file.tell()) / 1e6:,.1f}{of_all} MB")
                shown_s = now_s
    raise DownloadError(f"over the limit of {MAX_DOWNLOAD_BYTES >> 30} GB. Check the address.")
