"""A server on the loopback address that has PhysioNet's layout."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bspm_misplace.datasets import downloads, transfer


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path.rpartition("/")[2]
        site.asked.append((name, self.headers["Range"]))
        fault = site.faults[name].pop(0) if site.faults.get(name) else None
        data = site.files.get(self.path)
        if fault == "stall":
            site.finished.wait(5)
            return
        if data is None or fault == "busy":
            self.send_error(503 if fault else 404)
            return
        start = int(self.headers["Range"][6:-1]) if self.headers["Range"] and site.resumes else 0
        body = data[start:][::-1] if fault == "corrupt" else data[start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:40_000] if fault == "cut" else body)

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.asked, self.resumes = {}, {}, [], True
        self.finished = threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}/files"

    def publish(self, folder, files, checksums=True):
        if checksums:
            lines = [f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in files.items()]
            files = files | {"SHA256SUMS.txt": "".join(lines).encode()}
        self.files |= {f"/files/{folder}/{name}": data for name, data in files.items()}


@pytest.fixture
def site(monkeypatch):
    with Site() as server:
        monkeypatch.setattr(downloads, "PHYSIONET", server.address)
        monkeypatch.setattr(transfer, "PAUSES_S", (0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()
