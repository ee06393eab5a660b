"""One file over HTTP, with progress, time limits and further tries."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests
import urllib3

from evsched_mpi.model.limits import MAX_DOWNLOAD_BYTES
from evsched_mpi.sources.downloads.address import Address
from evsched_mpi.sources.downloads.asking import BadRedirectError, Session
from evsched_mpi.support.wording import printable

_TRIES = 3
_FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 20.0
_PROGRESS_EVERY_S = 2.0
_MOST_TIMEOUTS = 60  # A whole transfer may take this many, so that a trickle ends too.
_BLOCK_BYTES = 1 << 16
_LATER = "Try again later."

# The libraries' own messages quote the whole address and the proxy's, so none is shown.
_FAILURES: tuple[tuple[type[Exception], str, bool], ...] = (
    (requests.exceptions.ProxyError, "the proxy failed. Check HTTPS_PROXY and HTTP_PROXY.", True),
    (requests.exceptions.SSLError, "no secure connection. Check REQUESTS_CA_BUNDLE.", False),
    (requests.Timeout, "timed out. Try again later, or raise --timeout.", True),
    (urllib3.exceptions.TimeoutError, "timed out. Try again later, or raise --timeout.", True),
    (requests.ConnectionError, "no connection. Check the network and the address.", True),
    (requests.TooManyRedirects, "it redirects without end. Check the address.", False),
    (BadRedirectError, "it redirects to no web address. Give the file's own with --url.", False),
    (urllib3.exceptions.LocationValueError, "its host has no valid name. Check it.", False),
    (urllib3.exceptions.HTTPError, f"the reply was cut short or damaged. {_LATER}", True),
    (requests.RequestException, "the request cannot be made. Check the address and proxy.", False),
)


class DownloadError(Exception):
    """Its cause and remedy. With `pause_s`, another try after at least that long may work."""

    def __init__(self, message: str, pause_s: float | None = None) -> None:
        super().__init__(message)
        self.pause_s = pause_s


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def transfer(address: Address, path: Path, timeout_s: float) -> None:
    for number in range(1, _TRIES + 1):
        try:
            return _try_once(address, path, timeout_s)
        except DownloadError as error:
            if error.pause_s is None or error.pause_s > _LONGEST_PAUSE_S or number == _TRIES:
                raise
            pause_s = max(error.pause_s, _FIRST_PAUSE_S * number)
            progress(f"  Try {number} of {_TRIES} failed; again in {pause_s:g} s.")
            time.sleep(pause_s)


def _try_once(address: Address, path: Path, timeout_s: float) -> None:
    try:
        with (
            _session_of(_MOST_TIMEOUTS * timeout_s) as session,
            session.ask(address, timeout_s) as reply,
        ):
            if reply.status_code not in (200, 203):  # The second is a proxy's copy.
                raise _refusal(reply, address)
            _receive(reply, path)
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        message, may_pass = next(rest for kind, *rest in _FAILURES if isinstance(error, kind))
        raise DownloadError(str(message), 0 if may_pass else None) from None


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
    pause_s = _asked_pause_s(reply)
    when = f"Try again in {pause_s:,.0f} s." if pause_s else _LATER
    if status == 429:
        return DownloadError(f"{answer}, its rate limit. {when} {address.remedy}", pause_s)
    if status >= 500 or status == 408:
        return DownloadError(f"{answer}. {when}", pause_s)
    if status in (401, 403):
        refused = "the key" if address.key else "the request"
        remedy = address.remedy or "Check that the address, and any signature in it, still holds."
        return DownloadError(f"{answer}, so it refuses {refused}. {remedy}")
    if status == 407:
        return DownloadError(f"{answer}. Put the proxy's login in HTTPS_PROXY and HTTP_PROXY.")
    return DownloadError(f"{answer}. If the file has moved, give its address with --url.")


def _asked_pause_s(reply: requests.Response) -> float:
    """Retry-After is seconds or a date. A date goes by the server's clock, if it tells it."""
    asked = reply.headers.get("Retry-After", "").strip()
    if asked.isascii() and asked.isdigit():
        return float(asked[:12])
    then_s, now_s = _moment_s(asked), _moment_s(reply.headers.get("Date", ""))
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
