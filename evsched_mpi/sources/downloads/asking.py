"""One request, through any redirects, with each address sent as it was given."""

import contextlib
import http.client
import socket
import string
from typing import Any
from urllib.parse import quote, unquote_to_bytes, urljoin, urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

from evsched_mpi import __version__
from evsched_mpi.sources.downloads.address import Address, is_web_address

_KEY_HEADER = "X-Api-Key"
_MOST_REDIRECTS = 20
_REDIRECTS = (301, 302, 303, 307, 308)


class BadRedirectError(requests.RequestException):
    pass


class Session(requests.Session):
    """requests would rewrite a redirect's address, and pass the key on to any server."""

    def __init__(self) -> None:
        super().__init__()
        self.sockets: list[socket.socket] = []
        self.has_hung_up = False

    def get_redirect_target(self, resp: requests.Response) -> None:
        return None

    def ask(self, address: Address, timeout_s: float, retry: Retry) -> requests.Response:
        url, key, auth = address.url, address.key, _login_of(address.url)
        for _ in range(_MOST_REDIRECTS):
            headers = {"User-Agent": f"evsched/{__version__}"} | ({_KEY_HEADER: key} if key else {})
            self.mount(f"{urlsplit(url).scheme}://", _AsGiven(url, self, retry))
            reply = self.get(url, headers=headers, auth=auth, stream=True, timeout=timeout_s)
            if reply.status_code not in _REDIRECTS or self.has_hung_up:
                return reply
            reply.close()
            target = _target_of(reply, url)
            if self.should_strip_auth(url, target):
                key, auth = "", None
            url = target
        raise requests.TooManyRedirects

    def hang_up(self) -> None:
        """From another thread. It ends any read, however the server drags it out."""
        self.has_hung_up = True
        for each in self.sockets:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(each, socket.SHUT_RDWR)


class _FinalReply(http.client.HTTPResponse):
    """Python passes over only `100 Continue`, and not `103 Early Hints`."""

    def _read_status(self) -> tuple[str, int, str]:
        version, status, reason = super()._read_status()  # type: ignore[misc]
        return version, 100 if 101 < status < 200 else status, reason


class _AsGiven(HTTPAdapter):
    """requests and urllib3 both tidy the escapes in an address, which breaks a signature."""

    def __init__(self, url: str, session: Session, retry: Retry) -> None:
        super().__init__(max_retries=retry)
        parts, self._session = urlsplit(url), session
        self._target = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        target, session = quote(self._target, safe=string.punctuation), self._session

        class Connection(pool.ConnectionCls):
            response_class = _FinalReply

            def connect(self) -> None:
                if session.has_hung_up:
                    raise requests.Timeout
                super().connect()
                session.sockets.append(self.sock)

            def putrequest(self, method: str, url: str, *rest: Any, **more: Any) -> None:
                # A proxy is also told the server.
                server = "" if url.startswith("/") else "{}://{}".format(*urlsplit(url)[:2])
                super().putrequest(method, server + target, *rest, **more)

        pool.ConnectionCls = Connection
        return pool


def _login_of(url: str) -> Any:
    parts = urlsplit(url)
    login = unquote_to_bytes(parts.username or ""), unquote_to_bytes(parts.password or "")
    return login if any(login) else None


def _target_of(reply: requests.Response, url: str) -> str:
    # Headers arrive as Latin-1, whatever the server meant.
    location = quote(reply.headers.get("Location", "").strip(), string.punctuation, "latin-1")
    with contextlib.suppress(ValueError):
        if location and is_web_address(target := urljoin(url, location)):
            requests.Request("GET", target).prepare()
            return target
    raise BadRedirectError
