"""The public interface, one fact a line. `python -m tests.interface` pins any new ones."""

import csv
import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import bspm_misplace as bm
from bspm_misplace.archive.table import COLUMNS
from bspm_misplace.cli import build_parser
from bspm_misplace.monitor.watch import Status

PINNED = Path(__file__).with_suffix(".txt")
PARTS = [
    "archive", "beats", "core", "features", "io", "monitor", "report", "report.archive",
    "selection", "study.export", "torso",
]  # fmt: skip
SHOWN_IN_THE_DOCS = [
    "detectors.bedside.bedside_signs",
    "detectors.height.estimate_height",
    "detectors.height.estimate_heights",
    "detectors.height.height_change",
    "detectors.height.height_changes",
]


def arguments(name, function):
    """Each way to pass an argument is a fact, and so is the list of those that must be given."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name} needs {[p.name for p in parameters if p.default is p.empty]}"
    for position, parameter in enumerate(parameters):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name} argument {place}: {parameter.name}{default}"


def members(name, cls):
    for base in cls.__mro__[1:]:
        if issubclass(base, Exception):
            yield f"{name} is a {base.__name__}"
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls))
    for base in cls.__mro__:
        for key in vars(base) if base.__module__.startswith("bspm_misplace") else ():
            if key == "__init__" or not key.startswith(("_", "set_")):
                yield f"{name}.{key}"
                if inspect.isfunction(method := getattr(cls, key, None)):
                    yield from arguments(f"{name}.{key}", method)


def module(part):
    return import_module(f"bspm_misplace.{part}")


def names():
    public = {name: getattr(bm, name) for name in bm.__all__} | {"Status": Status}
    in_parts = [f"{part}.{name}" for part in PARTS for name in module(part).__all__]
    for path in in_parts + SHOWN_IN_THE_DOCS:
        part, _, name = path.rpartition(".")
        public[path] = getattr(module(part), name)
    for name, value in public.items():
        yield name
        if inspect.isclass(value):
            yield from members(name, value)
        elif inspect.isfunction(inspect.unwrap(value)):
            yield from arguments(name, value)
    yield from (f"fault {fault}" for fault in bm.FAULTS)


def flags():
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            flag = f"bspm-misplace {command} {'/'.join(action.option_strings) or action.metavar}"
            yield f"{flag} = {action.default!r}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())


def keys(prefix, value):
    for item in value if isinstance(value, list) else [value]:
        for key, inner in item.items() if isinstance(item, dict) else ():
            yield f"{prefix}.{key}: {type(inner).__name__}"
            yield from keys(f"{prefix}.{key}", inner)


def fields(folder):
    ecg = bm.example_ecg("RA-LA").without(["V5"])
    yield from keys("report", bm.check(ecg, ecg, all_methods=True).to_dict())
    yield from (f"screening column {number}: {name}" for number, name in enumerate(COLUMNS))
    sets = ["paper", "relations", "shapes"]
    study = bm.reproduce(
        subjects=12, features=sets, protocol="paper", lead="V1", ics=1, jobs=1, out=folder
    )
    yield from (f"study file {path.name}" for path in folder.iterdir())
    yield from (f"study.json {key}" for key in study.record)
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8") as table:
            yield from (f"{path.name} column {name}" for name in next(csv.reader(table)))


def interface(folder):
    return {*names(), *flags(), *fields(folder)}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as scratch:
        facts = pinned() | interface(Path(scratch))
    PINNED.write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")
