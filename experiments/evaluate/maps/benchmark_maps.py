"""Peak memory of `reproduce --maps` as the cohort grows. It writes 1.6 GB of scratch files."""

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import open_memmap

from bspm_misplace import torso
from bspm_misplace.core import Array
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.core.surface.layout import DALHOUSIE
from bspm_misplace.study.folder import load_study
from experiments.benchmark.processes import run_command
from experiments.common.tables import write_table

FS, SECONDS, N_SAMPLES, N_VEST = 500, 10, 500, 64
# The classifiers are benchmarked apart, so here they do as little as they can.
OPTIONS = (
    f"--fs {FS} --protocol paper --lead V2 --ics 3 --rankers jmi --classifiers logistic --jobs 1"
)
VEST = sorted({node for one in DALHOUSIE.electrodes.values() for node in one.weights})
VEST += [node for node in range(1, N_NODES) if node not in VEST][: N_VEST - len(VEST)]


def beats_in_microvolts(count: int) -> Iterator[Array]:
    fade = np.interp(range(N_SAMPLES), [0, 40, N_SAMPLES - 40, N_SAMPLES], [0, 1, 1, 0])
    for beat in torso.generated_beats(count):
        yield np.rint(1000 * fade * torso.expand(beat).potentials[:, :N_SAMPLES])


def raw_files(folder: Path, count: int) -> list[str]:
    noise = np.random.default_rng(0).normal(0, 20, (N_NODES, SECONDS * FS))
    for number, beat in enumerate(beats_in_microvolts(count)):
        np.save(folder / f"{number}.npy", (np.tile(beat, SECONDS) + noise).astype(np.int16))
    return []


def one_stack(folder: Path, count: int) -> list[str]:
    stack = open_memmap(folder / "all.npy", "w+", np.float32, (count, N_VEST, N_SAMPLES))
    for row, beat in zip(stack, beats_in_microvolts(count), strict=True):
        row[:] = beat[np.array(VEST) - 1]
    stack.flush()
    lines = ["lead,ics,channel,rise_mm"]
    for site, electrode in DALHOUSIE.electrodes.items():
        channels = "+".join(str(VEST.index(node) + 1) for node in electrode.weights)
        lines.append(f"{site.lead},{site.ics},{channels},{electrode.rise_mm}")
    (folder / "layout.csv").write_text("\n".join(lines), encoding="utf-8")
    return ["--layout", str(folder / "layout.csv")]


def measure(label: str, write: Callable[[Path, int], list[str]], count: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as maps, tempfile.TemporaryDirectory() as out:
        options = write(Path(maps), count)
        megabytes = sum(file.stat().st_size for file in Path(maps).iterdir()) / 1e6
        before = os.times()
        cost = run_command(["reproduce", "--maps", maps, "--out", out, *options, *OPTIONS.split()])
        after = os.times()
        n_studied = load_study(out).record["n_subjects"]
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    return {
        "generated maps": label,
        "count": count,
        "studied": n_studied,
        "files, MB": round(megabytes),
        "peak memory, MB": round(cost.peak_mb),
        "CPU seconds": round(seconds),
    }


def main() -> None:
    rows = [measure("raw, 10 s of 352 nodes, a file each", raw_files, n) for n in (45, 453)]
    rows += [measure("single beats of 64 leads, in one array", one_stack, n) for n in (453, 4530)]
    write_table("maps/memory", rows)


if __name__ == "__main__":
    main()
