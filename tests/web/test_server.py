"""The real server, on the loopback address."""

import http.client
import signal
import socket
from contextlib import closing
from urllib.parse import urlsplit

import psutil

from bspm_misplace.web.uploads import LARGEST_UPLOAD
from tests.command import refusal, spawn


def test_it_listens_on_loopback_only_refuses_a_large_upload_unread_and_stops_quietly():
    with spawn("serve", "--no-browser") as process:
        try:
            address = urlsplit(process.stdout.readline().strip())
            listening = [one.laddr for one in psutil.Process(process.pid).net_connections()]
            assert listening == [("127.0.0.1", address.port)]
            with closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
                claim = {"Content-Length": str(LARGEST_UPLOAD + 1)}
                connection.request("POST", f"/check?{address.query}", headers=claim)
                with connection.getresponse() as answer:
                    assert answer.status == 413
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_port_in_use_or_a_wrong_table_is_one_line(capsys, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in refusal(capsys, "serve", "--port", port, "--no-browser")
    assert "0 to 65535" in refusal(capsys, "serve", "--port", 70_000, "--no-browser")
    assert "absent.csv" in refusal(capsys, "serve", tmp_path / "absent.csv", "--no-browser")
