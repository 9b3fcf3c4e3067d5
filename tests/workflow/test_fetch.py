"""Downloads, from a server on loopback."""

import contextlib
import gzip
import io
import socket
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from almprec import read_matrix
from reproduction.plumbing import fetch, receipts, results

SIF = b"* a comment\nNAME          TOY\n\nVARIABLES\n    X\nENDATA\n"


def archive(name, content):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as tar:
        member = tarfile.TarInfo(f"{name}/{name}.mtx")
        member.size = len(content)
        tar.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def server(mirror, monkeypatch):
    """Serves /HOW/FILE, and notes each path in `.asked`."""
    grid, other = ((mirror / f"{name}.mtx").read_bytes() for name in ("grid", "path"))
    files = {"grid.mtx": grid, "grid.tar.gz": archive("grid", grid), "TOY.SIF": SIF}
    files["grid.mtx.gz"] = gzip.compress(grid.replace(b"\n", b"\n% another header\n", 1))
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.asked.append(self.path)
            _, how, file = self.path.split("/")
            if how == "silent":
                ended.wait()
                return
            body = {"wrong": other, "page": b"<html>Sign in</html>"}.get(how, files.get(file, b""))
            self.send_response({"moved": 302, "missing": 404}.get(how, 200))
            self.send_header("Location", f"/good/{file}")
            if how != "unmeasured":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                for start in range(len(body)) if how == "trickle" else ():
                    self.wfile.write(body[start : start + 1])
                    ended.wait(0.05)
                self.wfile.write(body[:-9] if how in ("cut", "unmeasured") else body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.asked, httpd.url = [], f"http://127.0.0.1:{httpd.server_port}"
    threading.Thread(target=httpd.serve_forever, args=(0.01,)).start()
    yield httpd
    ended.set()
    httpd.shutdown()
    httpd.server_close()


@pytest.fixture
def get(mirror, server, tmp_path):
    facts = {"digest": fetch.digest(read_matrix(mirror / "grid.mtx"))}

    def get(*paths, **changes):
        addresses = [path if "//" in path else f"{server.url}/{path}" for path in paths]
        limits = {"mirror": None, "offline": False, "timeout": 30, "deadline": 60} | changes
        wanted = fetch.matrix("grid", tmp_path, facts, addresses)
        return fetch.obtain(wanted, fetch.Sources(**limits))

    return get


@pytest.mark.parametrize(
    "path", ["good/{name}.mtx.gz", "good/{name}.tar.gz", "moved/{name}.tar.gz"]
)
def test_each_source_gives_the_same_matrix(get, path, mirror):
    entry = get(path)
    assert (read_matrix(entry["path"]) != read_matrix(mirror / "grid.mtx")).nnz == 0


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("missing/{name}.tar.gz", "HTTP 404"),
        ("cut/{name}.tar.gz", "cut off"),
        ("unmeasured/{name}.mtx", "grid.mtx"),
        ("wrong/{name}.mtx", "not the matrix grid"),
        ("page/{name}.tar.gz", "grid.tar.gz"),
    ],
)
def test_a_bad_source_leaves_nothing_and_the_next_is_tried(get, path, cause, tmp_path):
    (failure,) = get(path)["failures"]
    assert cause in failure.split(": ", 1)[1]
    assert not list(tmp_path.iterdir())
    assert get(path, "good/{name}.tar.gz")["stamp"]


def test_a_silent_host_is_waited_for_once(get, server):
    entry = get("silent/{name}.tar.gz", "silent/{name}.mtx.gz", timeout=0.2)
    assert [failure.endswith("no answer") for failure in entry["failures"]] == [True, True]
    assert len(server.asked) <= 1


def test_a_trickle_ends_at_the_deadline(get):
    assert "too slow" in get("trickle/{name}.mtx", deadline=0.2)["failures"][0]


def test_a_closed_port_is_no_error(get):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        entry = get(f"http://127.0.0.1:{unused.getsockname()[1]}/{{name}}.mtx")
    assert "no answer" in entry["failures"][0]


@pytest.mark.parametrize("form", [str, lambda folder: folder.as_uri()])
def test_the_mirror_comes_first(get, server, mirror, form):
    assert get("good/{name}.mtx", mirror=form(mirror))["stamp"]
    assert not server.asked


def test_offline_asks_the_mirror_alone(get, server):
    assert not get("good/{name}.mtx", offline=True)["stamp"]
    assert not server.asked
    assert get(offline=True, mirror=f"{server.url}/good/")["stamp"]


def test_a_wrong_file_in_place_is_neither_used_nor_lost(get, mirror, tmp_path):
    wrong = (mirror / "path.mtx").read_bytes()
    (tmp_path / "grid.mtx").write_bytes(wrong)
    assert not get()["stamp"]
    assert get("good/{name}.mtx")["stamp"]
    assert [file.read_bytes() for file in tmp_path.glob("*.rejected-*")] == [wrong]


def test_jobs_may_fill_the_same_folder(get, tmp_path, mirror):
    with ThreadPoolExecutor(6) as pool:
        entries = list(pool.map(get, ["good/{name}.tar.gz"] * 6))
    assert all(entry["stamp"] for entry in entries)
    assert [f.read_bytes() for f in tmp_path.iterdir()] == [(mirror / "grid.mtx").read_bytes()]


def test_a_receipt_expires_when_its_file_changes(get, tmp_path):
    receipt = tmp_path / "receipt.json"
    results.write(receipt, files={"grid": get("good/{name}.mtx")})
    receipts.expire(receipt)
    assert receipts.available(receipt, ["grid"]) == [str(tmp_path / "grid.mtx")]
    (tmp_path / "grid.mtx").write_text("damaged")
    receipts.expire(receipt)
    assert not receipt.exists()


def test_a_sif_file_is_verified(server, tmp_path):
    addresses = [f"{server.url}/{how}/{{name}}.SIF" for how in ("page", "unmeasured", "moved")]
    sources = fetch.Sources(None, False, 30, 60)
    assert not fetch.obtain(fetch.sif("TOY", tmp_path, addresses[:2]), sources)["stamp"]
    assert fetch.obtain(fetch.sif("TOY", tmp_path, addresses), sources)["stamp"]
    assert (tmp_path / "TOY.SIF").read_bytes() == SIF


def test_the_configured_digests_are_the_collections(shared, settings):
    collection = settings()["collection"]
    for file in (shared / "matrices").rglob("*.mtx"):
        assert fetch.digest(read_matrix(file)) == collection[file.stem]["digest"]
