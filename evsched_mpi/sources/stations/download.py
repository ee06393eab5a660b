"""Every open, public US charging station, from the API of the Alternative Fuels Data Center."""

import functools
import json
import os
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.downloads.address import FILTER, Address, checked_url, is_private
from evsched_mpi.sources.downloads.saving import Download, not_data
from evsched_mpi.sources.downloads.transfer import DownloadError, progress
from evsched_mpi.sources.stations.afdc import CREDIT
from evsched_mpi.sources.stations.files import read_stations
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import counted, listed, printable

_URL = "https://developer.nlr.gov/api/alt-fuel-stations/v1.json"
_QUERY = {"fuel_type": "ELEC", "status": "E", "access": "public", "country": "US", "limit": "all"}
_KEY_VARIABLES = ("AFDC_API_KEY", "NLR_API_KEY", "NREL_API_KEY")
_SHARED_KEY = "DEMO_KEY"
_KEY_REMEDY = "Set AFDC_API_KEY to a free key of your own, from https://developer.nlr.gov/signup/."
_SHORTEST_KEY = 8  # Anything shorter could be part of the data.


def downloads(url: str | None) -> dict[str, Download]:
    url = _URL if url is None else checked_url(url)
    parts = urlsplit(url)
    query = {name: ",".join(each) for name, each in parse_qs(parts.query, True).items()}
    typed_key = query.pop("api_key", "")
    # Any other parameter may be a signature, which one more filter would break.
    if all(map(FILTER.fullmatch, query)):
        url = parts._replace(query=urlencode(_QUERY | query)).geturl()
    address = _with_key(url, typed_key)
    check = functools.partial(_check, address)
    return {"path": Download(address, "afdc-stations.json", CREDIT, check)}


def _with_key(url: str, typed_key: str) -> Address:
    keys = {"api_key": typed_key} | {name: os.environ.get(name, "") for name in _KEY_VARIABLES}
    name = next((name for name, key in keys.items() if key.strip()), None)
    if name is None:
        return Address(url, _SHARED_KEY, _KEY_REMEDY)
    key, host = keys[name].strip(), printable(urlsplit(url).hostname)
    if not (key.isascii() and key.isprintable()):
        raise InputError(f"{name} has characters that no key has. Copy the key again.")
    if name != "api_key" and not is_private(url):
        progress(f"The key in {name} is not sent to {host}, since plain HTTP would show it.")
        return Address(url, "", "Give an https:// address, so that the key can be sent.")
    progress(f"The key in {name} goes to {host}.")
    return Address(url, key, _KEY_REMEDY)


def _check(address: Address, path: Path) -> str:
    _remove_secrets(address, path)
    _check_whole(path)
    try:
        rows = read_stations(path, StationSettings(path, level="both"), []).rows
    except InputError as error:
        fault = str(error).removeprefix(str(path)).lstrip(",: ")
        raise DownloadError(f"the reply cannot be read: {fault}") from None
    rows = rows[(rows["plugs"] > 0) & rows["x"].notna() & rows["y"].notna()]
    if rows.empty:
        raise DownloadError("the reply has no open, public charging station. Check the address.")
    fast = rows[rows["level"] == "dcfc"].groupby("station_id")["plugs"].sum()
    stations = counted(rows["station_id"].nunique(), "station")
    return f"{stations}, {len(fast):,} of them with {counted(fast.sum(), 'DC fast plug')}"


def _remove_secrets(address: Address, path: Path) -> None:
    """A server may repeat the request in its reply."""
    content = path.read_bytes()
    for secret in address.secrets():
        if len(secret) >= _SHORTEST_KEY and secret.encode() in content:
            path.write_bytes(content := content.replace(secret.encode(), b"***"))


def _check_whole(path: Path) -> None:
    """The API answers 200 even when it gives only some of the stations."""
    content = path.read_bytes()
    try:
        reply = json.loads(content)
    except (ValueError, RecursionError):
        if content.lstrip().startswith(b"{"):
            raise DownloadError("the reply was cut short or damaged. Try again later.") from None
        reply = None
    match reply:
        case {"fuel_stations": list(stations)}:
            total = str(reply.get("total_results"))
            if total.isdecimal() and int(total) > len(stations):
                raise DownloadError(
                    f"the reply is one page, with {len(stations):,} of {int(total):,} stations. "
                    "Try again later, or give an address that takes limit=all."
                )
        case {"error": {"message": cause}} | {"errors": [cause, *_]} | {"error": cause}:
            raise DownloadError(f"the reply is an error ({listed([cause])}). Check the address.")
        case _:
            raise not_data(path, "the API's JSON")
