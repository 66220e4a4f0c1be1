"""Fetching one file over HTTP, with timeouts, retries, resuming and a checksum."""

import hashlib
import os
import threading
from pathlib import Path
from urllib.parse import quote, urlsplit

import requests

from bspm_misplace import __version__
from bspm_misplace.core import InputError, ReadError, WriteError
from bspm_misplace.io.guards import limits

TIMEOUT_S = 30.0
PAUSES_S = (0.5, 1.0, 2.0, 4.0)  # Before each retry.
_CHUNK = 1 << 14
_PASSING = {408, 416, 425, 429, 500, 502, 503, 504}


class DownloadError(ReadError):
    """A file cannot be fetched whole."""


class AbsentError(DownloadError):
    """The server has no such file."""


class _PassingError(Exception):
    """A failure that another try may not meet."""


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Server:
    """The folder of one data set on a server. Each thread keeps its own connection."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise InputError("the mirror must be an address that begins with http:// or https://")
        self.address = address
        self.shown = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._sessions: dict[int, requests.Session] = {}
        self._stopped = threading.Event()

    def stop(self) -> None:
        """End every transfer at its next piece. What has arrived is kept, for resuming."""
        self._stopped.set()

    def close(self) -> None:
        for session in self._sessions.values():
            session.close()

    def fetch(self, name: str, target: Path, checksum: str | None) -> None:
        """Give ``target`` the file ``name``, once that is whole and matches any checksum."""
        part = target.with_name(f".{target.name}.part")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._complete(name, part, checksum)
            part.replace(target)
        except OSError as error:
            raise WriteError(
                f"cannot write {target} ({error.strerror or error}): "
                "choose a writable folder on a disk with free space"
            ) from None

    def _complete(self, name: str, part: Path, checksum: str | None) -> None:
        pauses, furthest = list(PAUSES_S), 0
        while True:
            if checksum is None:  # Nothing would show that two pieces belong together.
                part.unlink(missing_ok=True)
            try:
                self._receive(name, part)
                if checksum is None or sha256(part) == checksum:
                    return
                part.unlink()
                cause = "it does not match its published checksum"
            except _PassingError as error:
                cause = str(error)
            except requests.Timeout:
                cause = f"no answer within {TIMEOUT_S:g} s"
            except requests.exceptions.SSLError:
                cause = "the server's certificate is not trusted"
            except requests.RequestException:
                cause = "the connection failed or broke off"
            # A try that got further than any before it costs no retry.
            if checksum and part.exists() and part.stat().st_size > furthest:
                pauses, furthest = list(PAUSES_S), part.stat().st_size
            if not pauses or self._stopped.wait(pauses.pop(0)):
                raise DownloadError(
                    f"cannot get {self.shown}{name} ({cause}): check the network or the mirror, "
                    "and run the command again to resume"
                )

    def _receive(self, name: str, part: Path) -> None:
        if (thread := threading.get_ident()) not in self._sessions:
            self._sessions[thread] = requests.Session()
        held = part.stat().st_size if part.exists() else 0
        headers = {"User-Agent": f"bspm-misplace/{__version__}", "Accept-Encoding": "identity"}
        if held:
            headers["Range"] = f"bytes={held}-"
        with self._sessions[thread].get(
            self.address + quote(name), headers=headers, stream=True, timeout=TIMEOUT_S
        ) as response:
            status = response.status_code
            if status == 416 and held:
                return  # Nothing is left to get; the checksum decides.
            if status in _PASSING:
                raise _PassingError(f"the server answers {status}")
            if status not in (200, 206):
                raise (AbsentError if status in (404, 410) else DownloadError)(
                    f"cannot get {self.shown}{name} (the server answers {status}): "
                    "check that the address has PhysioNet's layout"
                )
            with part.open("ab" if status == 206 else "wb") as file:
                for chunk in response.iter_content(_CHUNK):
                    if self._stopped.is_set():
                        raise _PassingError("stopped")
                    if file.tell() > limits.FILE_BYTES:
                        raise DownloadError(
                            f"{self.shown}{name} is over the limit of "
                            f"{limits.FILE_BYTES // limits.MIB} MiB: check the mirror"
                        )
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
