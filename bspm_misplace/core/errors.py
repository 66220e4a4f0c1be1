"""The package's errors. Each message is one line that names the cause and the remedy."""


class BspmError(Exception):
    """Base of every error that the package raises on purpose.

    ``option`` names the argument that would settle it, such as "fs", where there is one.
    """

    option: str | None = None

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        if option:
            self.option = option


class InputError(BspmError, ValueError):
    """An argument or option has a value that cannot be used."""


class ReadError(BspmError):
    """A file cannot be read, or not without guessing."""


class NotAnECGError(ReadError):
    """A file is plainly something other than an ECG."""


class SignalError(BspmError):
    """A signal does not hold what the computation needs, such as a heartbeat."""


class WriteError(BspmError):
    """An output cannot be written."""


class MissingExtraError(BspmError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(purpose, extra)

    def __str__(self) -> str:
        purpose, extra = self.args
        return f"{purpose} needs the '{extra}' extra: run pip install \".[{extra}]\" in your clone"
