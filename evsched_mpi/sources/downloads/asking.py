"""One request, through any redirects, with each address sent as it was given."""

import string
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_auth_from_url

from evsched_mpi import __version__
from evsched_mpi.sources.downloads.address import Address, is_web_address

_KEY_HEADER = "X-Api-Key"
_MOST_REDIRECTS = 20
_REDIRECTS = (301, 302, 303, 307, 308)


class BadRedirectError(requests.RequestException):
    pass


class Session(requests.Session):
    """requests would rewrite a redirect's address, and pass the key on to any server."""

    def get_redirect_target(self, resp: requests.Response) -> None:
        return None

    def ask(self, address: Address, timeout_s: float) -> requests.Response:
        url, key, password = address.url, address.key, get_auth_from_url(address.url)
        for _ in range(_MOST_REDIRECTS):
            headers = {"User-Agent": f"evsched/{__version__}"} | ({_KEY_HEADER: key} if key else {})
            for scheme in ("http://", "https://"):
                self.mount(scheme, _AsGiven(url))
            auth = password if any(password) else None
            reply = self.get(url, headers=headers, auth=auth, stream=True, timeout=timeout_s)
            if reply.status_code not in _REDIRECTS:
                return reply
            reply.close()
            target = _target_of(reply, url)
            if self.should_strip_auth(url, target):
                key, password = "", ("", "")
            url = target
        raise requests.TooManyRedirects


class _AsGiven(HTTPAdapter):
    """requests and urllib3 both tidy the escapes in an address, which breaks a signature."""

    def __init__(self, url: str) -> None:
        super().__init__()
        parts = urlsplit(url)
        self._target = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        target = quote(self._target, safe=string.punctuation)

        class Connection(pool.ConnectionCls):
            def putrequest(self, method: str, url: str, *rest: Any, **more: Any) -> None:
                # A proxy is also told the server.
                server = "" if url.startswith("/") else "{}://{}".format(*urlsplit(url)[:2])
                super().putrequest(method, server + target, *rest, **more)

        pool.ConnectionCls = Connection
        return pool


def _target_of(reply: requests.Response, url: str) -> str:
    try:
        # Headers arrive as Latin-1, whatever the server meant.
        location = quote(reply.headers["Location"].strip(), string.punctuation, "latin-1")
        if is_web_address(target := urljoin(url, location)):
            requests.Request("GET", target).prepare()
            return target
    except (KeyError, ValueError):
        pass
    raise BadRedirectError
