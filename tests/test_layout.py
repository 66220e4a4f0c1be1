"""The parts import in one direction, no modules in a circle, and packages hold only names."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import bspm_misplace

PACKAGE = Path(bspm_misplace.__file__).parent
PARTS = [
    "core", "io", "datasets", "beats", "torso", "features", "selection", "detectors", "study",
    "report", "monitor", "archive", "web", "cli",
]  # fmt: skip
# Names that were released from a part above their own. They are forwarded on first use.
FORWARDED = {"io/__init__.py": "datasets", "report/archive.py": "archive"}


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


@cache
def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imported_by(path):
    """Every name that a module imports, in functions and for type checkers too."""
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            forwarded = FORWARDED.get(path.relative_to(PACKAGE).as_posix())
            if not f"{node.module}.".startswith(f"bspm_misplace.{forwarded}."):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported(part):
    return [name for path in (PACKAGE / part).rglob("*.py") for name in imported_by(path)]


def is_only_a_name(statement):
    """A docstring, an import or ``__all__``."""
    if isinstance(statement, ast.Assign):
        return ast.unparse(statement.targets[0]) == "__all__"
    is_docstring = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_docstring or isinstance(statement, ast.Import | ast.ImportFrom)


def test_every_folder_is_a_known_part():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(PARTS)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_from_those_above_it(part):
    ours = [name.split(".") for name in imported(part) if name.startswith("bspm_misplace")]
    allowed = {"__version__", *PARTS[: PARTS.index(part) + 1]}
    assert {name[1] for name in ours} <= allowed
    assert not {name.split(".")[0] for name in imported(part)} & {"torch", "pickle", "experiments"}


@pytest.mark.parametrize("part", PARTS)
def test_no_modules_import_one_another_in_a_circle(part):
    needs = {
        module: {name if name in MODULES else name.rpartition(".")[0] for name in imported_by(path)}
        for module, path in MODULES.items()
        if path.is_relative_to(PACKAGE / part)
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as circle:
        pytest.fail(" imports ".join(reversed(circle.args[1])), pytrace=False)


@pytest.mark.parametrize("part", PARTS)
def test_a_package_holds_only_names_or_imports_them_on_first_use(part):
    with_logic = []
    for path in (PACKAGE / part).rglob("__init__.py"):
        others = [statement for statement in tree(path).body if not is_only_a_name(statement)]
        defined = {statement.name for statement in others if hasattr(statement, "name")}
        if others and not {"__getattr__"} <= defined <= {"__getattr__", "__dir__"}:
            with_logic.append(path.relative_to(PACKAGE).as_posix())
    assert not with_logic


@pytest.mark.parametrize("module", [m for m, p in MODULES.items() if p.name == "__init__.py"])
def test_every_name_that_a_package_lists_exists(module):
    package = import_module(module)
    assert not [name for name in getattr(package, "__all__", ()) if not hasattr(package, name)]


def test_the_weights_stay_under_ten_megabytes():
    assert 0 < sum(path.stat().st_size for path in PACKAGE.glob("*/weights/*")) < 10e6
