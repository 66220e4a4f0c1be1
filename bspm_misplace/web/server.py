"""Serving the page on the loopback address."""

import errno
import logging
import os
import secrets
import socket
from typing import Self

from waitress import create_server

from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.core import InputError
from bspm_misplace.report import Checker
from bspm_misplace.web.app import create_app
from bspm_misplace.web.guard import LOOPBACK
from bspm_misplace.web.uploads import LARGEST_UPLOAD

_HIGHEST_PORT = 65535


class LocalPage:
    """The page, listening and ready to `run`. Port 0 takes any free port.

    Attributes:
        address: what to open in a browser, with the token.
    """

    def __init__(self, port: int, checker: Checker, session: ReviewSession | None = None) -> None:
        listener = _listen(port)
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{LOOPBACK}:{port}/?token={token}"
        # A browser asks for a few files at once, and waitress would warn of each short wait.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server = create_server(
            create_app(token, port, checker, session),
            sockets=[listener],
            ident="bspm-misplace",
            max_request_body_size=LARGEST_UPLOAD,  # Refused by its stated length, unread.
            inbuf_overflow=LARGEST_UPLOAD,  # No part of a request or an answer goes to a file.
            outbuf_overflow=LARGEST_UPLOAD,
        )

    def run(self) -> None:
        """Answer requests until Ctrl-C."""
        self._server.run()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._server.close()


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= _HIGHEST_PORT:
        raise InputError(f"--port must be from 0 to {_HIGHEST_PORT}, got {port}")
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "is in use" if in_use else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(
            f"port {port} {cause}: give another --port, or 0 for any free one"
        ) from None
