"""The reference pages on the commands and on Python, written from the code itself."""

import argparse
import inspect
import re
from collections.abc import Iterator
from typing import Any

import bspm_misplace as bm
from bspm_misplace import selection
from bspm_misplace.cli import PROGRAM, build_parser
from bspm_misplace.io.writers.markdown import markdown_table


def commands() -> str:
    (subparsers,) = (
        action
        for action in build_parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    sections = []
    for name, parser in subparsers.choices.items():
        arguments = [action for action in parser._actions if action.dest != "help"]
        rows = [(f"`{_usage(action)}`", (action.help or "") % vars(action)) for action in arguments]
        example = "\n".join(line.strip() for line in parser.epilog.splitlines()[1:])
        sections.append(
            f"## `{PROGRAM} {name}`\n\n{parser.description}\n\n```text\n{example}\n```\n\n"
            + markdown_table(("Argument", "Meaning"), rows)
        )
    return "\n".join(sections)


def _usage(action: argparse.Action) -> str:
    value = action.metavar or "{" + ",".join(map(str, action.choices or ())) + "}"
    if action.nargs == 0:
        return action.option_strings[-1]
    shapes = {"+": f"{value}...", "*": f"[{value}...]", "?": f"[{value}]"}
    return " ".join([*action.option_strings[-1:], shapes.get(str(action.nargs), str(value))])


def python() -> str:
    public = {f"bm.{name}": getattr(bm, name) for name in sorted(bm.__all__, key=str.lower)}
    public |= {f"selection.{name}": getattr(selection, name) for name in selection.__all__}
    return "\n".join(_entry(name, value) for name, value in public.items())


def _entry(name: str, value: Any) -> str:
    if not callable(value):
        return f"### `{name}`\n\n{', '.join(f'`{item}`' for item in value)}\n"
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    call = "" if is_error else f"{name}{_arguments(value)}\n\n"
    members = "".join(_members(value)) if inspect.isclass(value) else ""
    text = f"### `{name}`\n\n```text\n{call}{inspect.getdoc(value)}\n```\n"
    return f"{text}\n{members}" if members else text


def _members(cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        is_method = inspect.isfunction(member)
        is_ours = not name.startswith(("_", "set_"))  # scikit-learn adds set_fit_request.
        if is_ours and (is_method or isinstance(member, property)) and member.__doc__:
            summary = " ".join(member.__doc__.partition("\n\n")[0].split())
            yield f"- `.{name}{_arguments(member) if is_method else ''}`: {summary}\n"


def _arguments(function: Any) -> str:
    """The signature without its annotations, which the docstring puts in words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))
