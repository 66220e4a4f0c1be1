"""The fields that go with each dropped file, and messages that name them in place of flags."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bspm_misplace.core import BspmError, InputError

PREVIOUS = "previous_"  # Begins the names of the previous ECG's fields.
LABELS = {"fs": "Rate", "units": "Unit", "start": "Start", "record": "Record", "variant": "Variant"}
_TYPES = {"fs": float, "units": str, "start": float, "record": int}
_SAME_AS = {"subject": "record"}  # Which map of a file.
_WITHOUT_A_FIELD = {"layout": "a table of its layout", "ics": "a space"}
_FLAG = re.compile(
    rf"(?<![^\s(>])--({'|'.join([*LABELS, *_SAME_AS, *_WITHOUT_A_FIELD])})(?![\w-]|\.\w)"
    r"(?: (?:HZ|N|S|UNIT|NAME|TABLE\.csv)\b)?(?: (\d+))?(?: \(\w+= in Python\))?"
)


def reading_options(form: Mapping[str, str], is_previous: bool) -> dict[str, Any]:
    """One file's fields that are filled, as `read_for_check` takes them."""
    options = {}
    for name, kind in _TYPES.items():
        if text := form.get(PREVIOUS * is_previous + name, "").strip():
            try:
                options[name] = kind(text)
            except ValueError:
                what = "a whole number" if kind is int else "a number"
                raise InputError(f"{name} must be {what}, got {text!r}", option=name) from None
    return options


def in_page_words(text: str) -> str:
    """With each flag of the command replaced by the page's field."""

    def field(flag: re.Match[str]) -> str:
        name = _SAME_AS.get(flag[1], flag[1])
        if name in _WITHOUT_A_FIELD:
            return f"{_WITHOUT_A_FIELD[name]} (which only `bspm-misplace check` takes)"
        return f"{flag[2] + ' in ' if flag[2] else ''}the field “{LABELS[name]}”"

    text = re.sub(rf"\b({'|'.join(LABELS)})(?= must )", lambda name: f"“{LABELS[name[1]]}”", text)
    return _FLAG.sub(field, text)


@contextmanager
def naming_fields(is_previous: bool) -> Iterator[None]:
    """Errors say which of the two ECGs they are about. Their ``option`` is the field to fill."""
    try:
        yield
    except BspmError as error:
        name = _SAME_AS.get(error.option or "", error.option)
        raise BspmError(
            "The previous ECG: " * is_previous + in_page_words(str(error)),
            option=PREVIOUS * is_previous + name if name in LABELS else None,
        ) from None
