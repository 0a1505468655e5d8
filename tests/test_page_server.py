"""Whom the page's server answers."""

import http.client
import socket
import subprocess
import sys

import psutil
import pytest
from support import EXAMPLES

import flopy_pumptest as pt

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def port():
    with pt.explore(EXAMPLES / "batu/site.toml") as page:
        yield int(page.url.strip("/").rpartition(":")[2])


def answer(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("GET", path, headers={key.replace("_", "-"): value for key, value in headers.items()})
        return connection.getresponse()
    finally:
        connection.close()


def test_it_listens_on_loopback_alone(port):
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


def test_its_own_requests_are_answered_and_may_load_nothing_from_elsewhere(port):
    assert answer(port, Host=f"localhost:{port}", Origin=f"http://localhost:{port}").status == 200
    policy = answer(port).getheader("Content-Security-Policy")
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


@pytest.mark.parametrize("path", ["/", "/ws", "/autoload.js", "/metadata", "/report", "/static/js/bokeh.min.js"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Mode": "no-cors"},
    ],
)
def test_other_hosts_and_origins_are_refused(port, path, headers):
    assert answer(port, path, **headers).status == 403


@pytest.mark.parametrize("path", ["/site.toml", "/drawdown.csv", "/report", "/static/../../site.toml"])
def test_no_file_of_the_folder_is_served(port, path):
    assert answer(port, path).status in (403, 404)


def test_a_port_in_use_and_a_missing_site_are_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(pt.InputError, match="cannot be used"):
        pt.explore(tmp_path, port=taken.getsockname()[1])
    with pytest.raises(pt.InputError, match=r"nowhere\.toml"):
        pt.explore(tmp_path / "no/nowhere.toml")
    with pytest.raises(pt.UnsupportedError, match="tomography"):
        pt.explore(EXAMPLES / "tomography/site.toml")


def test_without_the_extra_the_page_says_how_to_get_it_and_all_else_works(tmp_path):
    script = f"""
import sys
sys.modules["bokeh"] = sys.modules["tornado"] = None
import flopy_pumptest as pt
assert pt.fit({str(EXAMPLES / "batu/site.toml")!r}, "analytic").converged
try:
    pt.explore()
except pt.RunError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert ".[explore]" in done.stdout
