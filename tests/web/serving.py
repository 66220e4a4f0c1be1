"""The page on a free port of the loopback address: in this process, or as the real command."""

import threading
from contextlib import contextmanager

from werkzeug.serving import make_server

import bspm_misplace as bm
from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.web.app import create_app
from tests.command import spawn


@contextmanager
def serving(*words):
    """The address that `serve` prints. The server is killed afterwards, and not asked to stop."""
    with spawn("serve", *words, "--no-browser") as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield address
        finally:
            process.kill()


@contextmanager
def in_a_thread(table=None, change_app=lambda app: None):
    """The same page, without the seconds that a new process takes to start."""
    server = make_server("127.0.0.1", 0, None, threaded=True)
    server.app = create_app("secret", server.port, bm.Checker(), table and ReviewSession(table))
    change_app(server.app)
    thread = threading.Thread(target=server.serve_forever, args=[0.02])
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.port}/?token=secret"
    finally:
        server.shutdown()
        thread.join()
