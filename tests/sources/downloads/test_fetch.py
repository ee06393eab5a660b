"""Both downloads, from a server on the loopback address."""

import argparse
import gzip
import io
import json
import os
import threading
import zipfile
from base64 import b64encode
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyogrio.raw
import pytest
import shapely
import yaml

from evsched_mpi import places
from evsched_mpi.cli import fetch as command
from evsched_mpi.sources.downloads import transfer
from evsched_mpi.sources.downloads.address import is_private
from evsched_mpi.support.errors import InputError
from tests.sources.toy import noted, read

KEY = "a-key-for-the-tests"
STATION = {"id": 1, "ev_dc_fast_num": 2, "longitude": -100, "latitude": 40}
FLOWS, ZONES = "2022_Passenger_OD_Annual.zip", "NextGen_OD_Zone_ESRI_11152022.zip"


def api_reply(**changes):
    return json.dumps({"total_results": 1, "fuel_stations": [STATION]} | changes).encode()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


FLOWS_ZIP = zipped({"read.me": "x", "a.csv": "origin_zone_id,destination_zone_id\na,b\n"})
ZONES_ZIP = zipped(dict.fromkeys(["z.shp", "z.shx", "z.dbf"], "x"))


def reply(body=b"", status=200, headers=None, then=None):
    def send(handler):
        handler.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)
        if then:
            then(handler)

    return send


def silence(handler):
    handler.server.is_done.wait(5)


def trickle(handler):
    while not handler.server.is_done.wait(0.005):
        handler.wfile.write(b" ")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """The server's replies in turn, and then the last one for ever."""
        self.server.requests.append((self.path, self.headers["X-Api-Key"]))
        replies = self.server.replies
        (replies.pop(0) if len(replies) > 1 else replies[0])(self)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("AFDC_API_KEY", KEY)
    monkeypatch.setattr(transfer, "_BACKOFF_S", 0)
    servers = []

    def start(*replies):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.replies, server.requests, server.is_done = list(replies), [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.handle_error = lambda *_: None  # The client hangs up on a faulty reply.
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.is_done.set()
        server.shutdown()
        server.server_close()


def fetch(kind, folder, url, *options):
    command.add_arguments(parser := argparse.ArgumentParser())
    command.main(parser.parse_args([kind, str(folder), "--url", url, *options]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_stations_are_saved_with_their_source(serve, tmp_path, capsys):
    server = serve(reply(gzip.compress(api_reply()), headers={"Content-Encoding": "gzip"}))
    fetch("stations", folder := tmp_path / "a: #b", f"{server.url}/v1.json?state=GA")
    printed = capsys.readouterr()
    path = folder / "afdc-stations.json"
    assert yaml.safe_load(printed.out) == {"stations": {"path": str(path)}}
    assert "1 station, 1 of them with 2 DC fast plugs" in printed.err
    assert path.read_bytes() == api_reply()
    query = "/v1.json?fuel_type=ELEC&status=E&access=public&country=US&limit=all&state=GA"
    assert server.requests == [(query, KEY)]
    record = json.loads((folder / "afdc-stations.json.source.json").read_text())
    assert (record["url"], record["fetched"][:2]) == (server.url + query, "20")
    source = read(tmp_path, {"stations.path": path}).sources["stations"]
    assert source.credit.endswith(f"Downloaded on {record['fetched'][:10]}.")


@pytest.mark.parametrize(
    ("given", "flows"), [("/od", FLOWS), ("/od/", FLOWS), ("/od/flows.zip", "flows.zip")]
)
def test_demand_is_found_by_its_folder_or_its_flows(serve, tmp_path, capsys, given, flows):
    server = serve(reply(FLOWS_ZIP), reply(ZONES_ZIP))
    fetch("demand", tmp_path, server.url + given)
    assert server.requests == [(f"/od/{flows}", None), (f"/od/{ZONES}", None)]
    lines = yaml.safe_load(capsys.readouterr().out)
    assert lines == {"demand": {"path": str(tmp_path / FLOWS), "zones": str(tmp_path / ZONES)}}
    assert (tmp_path / ZONES).read_bytes() == ZONES_ZIP


def test_fetched_demand_is_read_with_the_printed_lines(serve, tmp_path, capsys):
    """Made-up flows between two zones, each of which holds one town."""
    towns = [shapely.Point(places.find_town(name)[2:]) for name in ("Kearney, NE", "Denver, CO")]
    (shapefile := tmp_path / "shapefile").mkdir()
    pyogrio.raw.write(
        shapefile / "zones.shp",
        shapely.to_wkb(shapely.buffer(towns, 0.002)),
        [np.array(["RNE1_NE", "19740_CO"], object)],
        ["zone_id"],
        geometry_type="Polygon",
        crs="EPSG:4269",
    )
    flows = (
        "year,origin_zone_id,origin_zone_name,origin_state,destination_zone_id,destination_state,"
        "annual_total_trips,mode_vehicle,vehicle_100_150mi,vehicle_150_300mi,vehicle_gt300mi\n"
        '2022,19740_CO,"Denver, CO",CO,RNE1_NE,NE,9000,8000,0,0,7300\n'
    )
    server = serve(
        reply(zipped({"about.pdf": "%PDF", "2022/flows.csv": flows})),
        reply(zipped({f"zones/{name}": part for name, part in contents(shapefile).items()})),
    )
    fetch("demand", tmp_path / "data", server.url)
    inputs = read(
        tmp_path,
        yaml.safe_load(capsys.readouterr().out),
        node="node_id,x_coord,y_coord\n"
        + "".join(f"{n},{t.x},{t.y}\n" for n, t in enumerate(towns)),
        link="from_node_id,to_node_id,directed,length,free_speed\n0,1,0,580,100\n",
    )
    assert (inputs.demand.origin.tolist(), inputs.demand.destination.tolist()) == ([1], [0])
    assert inputs.demand.volume.tolist() == pytest.approx([7300 / 365 / 3 * 30])
    assert noted(inputs, "NextGen flows")
    day = json.loads((tmp_path / "data" / f"{FLOWS}.source.json").read_text())["fetched"][:10]
    assert f"flows, 2022. Downloaded on {day}. {places.CREDIT}" in inputs.sources["demand"].credit


CUT = reply(b"PK", headers={"Content-Length": 999})
BAD_REDIRECTS = [
    {},
    *(
        {"Location": to}
        for to in ("http://[bad", "http://127.0.0.1:port/", "file:///a", "http://:80")
    ),
]
FAULTS = [
    (CUT, "cut short"),
    (lambda handler: None, "no connection"),
    (silence, "timed out"),
    (reply(b"PK", headers={"Content-Length": 999}, then=silence), "timed out"),
    (reply(status=429), "429 Too Many Requests, its rate limit"),
    (reply(status=429, headers={"Retry-After": 3600}), "Try again in 3,600 s"),
    (reply(status=503), "503"),
    (
        reply(status=503, headers={"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}),
        "Try again in 2,",
    ),
    *((reply(status=302, headers=each), "redirects to no web address") for each in BAD_REDIRECTS),
    (reply(status=404), "give its address with --url"),
    (reply(status=302, headers={"Location": "/again"}), "redirects without end"),
    (reply(b"<html>Sign in</html>"), "is a web page"),
    (reply(), "is empty"),
    (reply(headers={"Content-Length": 2**40}), "over the limit of 2 GB"),
]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        *FAULTS,
        (reply(api_reply()[:-9]), "cut short"),
        (reply(api_reply(total_results=200)), "one page, with 1 of 200"),
        (reply(api_reply(total_results=0, fuel_stations=[])), "no open, public charging station"),
        (reply(api_reply(fuel_stations=[{"id": 1}])), "cannot be read: no column for plugs"),
        (reply(json.dumps({"errors": [f"bad {KEY}"]}).encode()), "is an error (bad ***)"),
        (reply(KEY.encode(), status=403), "refuses the key. Set AFDC_API_KEY"),
    ],
)
def test_a_fault_leaves_the_earlier_stations(serve, tmp_path, fault, cause):
    server = serve(reply(api_reply()), fault)
    fetch("stations", tmp_path, server.url)
    before = contents(tmp_path)
    with pytest.raises(InputError) as error:
        fetch("stations", tmp_path, server.url, "--timeout", "0.1" if "timed" in cause else "9")
    assert cause in str(error.value)
    assert KEY not in str(error.value)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        *(([reply(FLOWS_ZIP), fault], cause) for fault, cause in FAULTS),
        ([reply(FLOWS_ZIP[:-30])], "cut short"),
        ([reply(FLOWS_ZIP.replace(b"a,b", b"a,c"))], "damaged"),
        ([reply(ZONES_ZIP)], "no table of NextGen's flows"),
        ([reply(FLOWS_ZIP)], "no whole shapefile"),
    ],
)
def test_a_fault_leaves_both_earlier_demand_files(serve, tmp_path, replies, cause):
    for name in (FLOWS, ZONES):
        (tmp_path / name).write_bytes(b"earlier")
    with pytest.raises(InputError, match=cause):
        fetch(
            "demand", tmp_path, serve(*replies).url, "--timeout", "0.1" if "timed" in cause else "9"
        )
    assert contents(tmp_path) == {FLOWS: b"earlier", ZONES: b"earlier"}


def test_a_trickle_shows_progress_and_ends(serve, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(transfer, "_MOST_TIMEOUTS", 0.05)
    monkeypatch.setattr(transfer, "_PROGRESS_EVERY_S", 0)
    server = serve(reply(headers={"Content-Length": 10**6}, then=trickle))
    with pytest.raises(InputError, match="not done after"):
        fetch("stations", tmp_path, server.url, "--timeout", "5")
    assert "0.0 of 1.0 MB" in capsys.readouterr().err


def test_a_passing_fault_is_tried_again(serve, tmp_path):
    fetch("stations", tmp_path, serve(reply(status=429), CUT, reply(api_reply())).url)
    assert (tmp_path / "afdc-stations.json").read_bytes() == api_reply()


@pytest.mark.parametrize(
    ("fault", "n_tries"),
    [
        *((each, 3) for each in (CUT, silence, lambda handler: None, reply(status=503))),
        (reply(status=429, headers={"Retry-After": 3600}), 1),
        (reply(status=404), 1),
    ],
)
def test_only_a_fault_that_may_pass_gets_three_tries(serve, tmp_path, fault, n_tries):
    server = serve(fault)
    with pytest.raises(InputError):
        fetch("stations", tmp_path, server.url, "--timeout", "0.3")
    assert len(server.requests) == n_tries


def test_the_key_is_not_stored_printed_or_passed_on(serve, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("AFDC_API_KEY")
    other = serve(reply(api_reply(request=f"?api_key={KEY}")))
    first = serve(reply(status=302, headers={"Location": other.url}))
    fetch("stations", tmp_path, f"{first.url}?api_key={KEY}")
    assert (first.requests[0][1], other.requests[0][1]) == (KEY, None)
    assert KEY not in str([capsys.readouterr(), contents(tmp_path), first.requests[0][0]])


def test_a_proxy_is_taken_from_the_environment(serve, tmp_path, monkeypatch):
    origin, proxy = serve(reply(status=404)), serve(reply(api_reply()))
    monkeypatch.setenv("HTTP_PROXY", proxy.url)
    fetch("stations", tmp_path, origin.url)
    assert proxy.requests[0][0].startswith(origin.url)
    assert not origin.requests


def test_bad_arguments_are_refused_before_any_request(serve, tmp_path):
    server = serve(reply(api_reply()))
    (tmp_path / "file").touch()
    for arguments, cause in (
        ((tmp_path / "file", server.url), "cannot be written"),
        ((tmp_path, "stations.json"), "no web address"),
        ((tmp_path, server.url, "--timeout", "nan"), "--timeout cannot be"),
    ):
        with pytest.raises(InputError, match=cause):
            fetch("stations", *arguments)
    assert not server.requests


SIGNED = "/a%2fb%7E.zip?X-Amz-Expires=60&blank=&X-Amz-Signature=c%2bd%3D%7e+e"


@pytest.mark.parametrize("target", [SIGNED, "/v1.json?s=abc&state=GA", "/v1.json?abc"])
def test_a_signed_address_is_sent_as_typed_also_after_a_redirect(serve, tmp_path, capsys, target):
    server = serve(reply(status=307, headers={"Location": SIGNED}), reply(api_reply()))
    fetch("stations", tmp_path, server.url + target)
    assert [path for path, _ in server.requests] == [target, SIGNED]
    assert "Signature" not in str([capsys.readouterr(), contents(tmp_path)])


def test_the_zones_may_have_a_signed_address_of_their_own(serve, tmp_path):
    server = serve(reply(FLOWS_ZIP), reply(ZONES_ZIP))
    fetch("demand", tmp_path, server.url + SIGNED, "--zones-url", f"{server.url}/z?sig=1")
    assert [path for path, _ in server.requests] == [SIGNED, "/z?sig=1"]


def test_the_key_goes_only_where_nobody_can_read_it(serve, tmp_path, monkeypatch, capsys):
    server = serve(reply(api_reply()))
    fetch("stations", tmp_path, server.url)
    assert "The key in AFDC_API_KEY goes to 127.0.0.1." in capsys.readouterr().err
    monkeypatch.setenv("HTTP_PROXY", server.url)  # Which answers for any host.
    fetch("stations", tmp_path, "http://stations.invalid/v1.json")
    assert "is not sent to stations.invalid" in capsys.readouterr().err
    assert [key for _, key in server.requests] == [KEY, None]
    monkeypatch.setenv("HTTP_PROXY", "http://proxy.invalid")
    assert [is_private(url) for url in (server.url, "https://stations.invalid")] == [False, True]


@pytest.mark.parametrize(
    "form", ["%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"]
)
def test_a_date_to_ask_again_goes_by_the_servers_clock(serve, tmp_path, monkeypatch, form):
    monkeypatch.setattr(Handler, "date_time_string", lambda _: "Sun, 06 Nov 1994 08:49:30 GMT")
    monkeypatch.setattr(transfer.time, "sleep", (pauses_s := []).append)
    then = datetime(1994, 11, 6, 8, 49, 37).strftime(form)
    server = serve(reply(status=429, headers={"Retry-After": then}), reply(api_reply()))
    fetch("stations", tmp_path, server.url)
    assert pauses_s == [7]


def test_interim_replies_are_passed_over_but_not_for_ever(serve, tmp_path, monkeypatch):
    def hints(handler, count):
        while count and not handler.server.is_done.wait(0.005):
            handler.wfile.write(b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n")
            count -= 1
        reply(api_reply())(handler)

    fetch("stations", tmp_path, serve(lambda handler: hints(handler, 2)).url)
    monkeypatch.setattr(transfer, "_MOST_TIMEOUTS", 0.05)
    with pytest.raises(InputError, match="not done after"):
        fetch("stations", tmp_path, serve(lambda handler: hints(handler, -1)).url, "--timeout", "5")


def test_only_known_filters_of_an_address_are_shown_or_stored(serve, tmp_path, capsys):
    logins = []
    server = serve(
        lambda sent: logins.append(sent.headers["Authorization"]) or reply(api_reply())(sent)
    )
    url = server.url.replace("//", "//me:%E2%82%AC@") + "/a;s=hush?state=GA;t=hush&code=hush#hush"
    fetch("stations", tmp_path, url)
    shown = str([capsys.readouterr(), contents(tmp_path)])
    assert (f"{server.url}/a?state=GA" in shown, "hush" in shown) == (True, False)
    assert logins == [f"Basic {b64encode('me:€'.encode()).decode()}"]
