"""The real command, serving on a free port of the loopback address."""

from contextlib import contextmanager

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
