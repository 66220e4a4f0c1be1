import ast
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


def imported(part):
    """Every module that a part names, in functions too."""
    for path in (PACKAGE / part).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                forwarded = FORWARDED.get(path.relative_to(PACKAGE).as_posix())
                if not f"{node.module}.".startswith(f"bspm_misplace.{forwarded}."):
                    yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_is_a_known_part():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(PARTS)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_from_those_above_it(part):
    ours = [name.split(".") for name in imported(part) if name.startswith("bspm_misplace")]
    allowed = {"__version__", *PARTS[: PARTS.index(part) + 1]}
    assert {name[1] for name in ours} <= allowed
    assert not {name.split(".")[0] for name in imported(part)} & {"torch", "pickle", "experiments"}


def test_the_weights_stay_under_ten_megabytes():
    assert 0 < sum(path.stat().st_size for path in PACKAGE.glob("*/weights/*")) < 10e6
