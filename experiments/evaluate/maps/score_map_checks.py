"""How well the study's checks tell a wrong order of nodes, and near copies."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bspm_misplace import torso
from bspm_misplace.beats import Beat, median_beat, single_beat
from bspm_misplace.core import ECG, Array
from bspm_misplace.core.network import load_weights
from bspm_misplace.io import read_ecg, read_map
from bspm_misplace.io.maps import order
from bspm_misplace.study.data.checks import copies
from bspm_misplace.study.data.checks.doubts import OrderCheck
from bspm_misplace.study.data.sources import Candidate
from experiments.common.corpus import beats, consecutive_pairs, data_folder
from experiments.common.tables import share, write_table

FOLD, N_MAPS, N_COPIED = 10, 20, 300
RNG = np.random.default_rng(0)
SHUFFLE = RNG.permutation(352)
LEADS_117 = load_weights("bspm_misplace.io", "fill_117")["nodes"] - 1
LIMB_NODES = [59, 49, 342]


def with_bad_nodes(nodes: Array) -> Array:
    noisy, bad = nodes + RNG.normal(0, 0.05, nodes.shape), RNG.choice(len(nodes), 8, replace=False)
    noisy[bad[:4]] = 0
    noisy[bad[4:]] = RNG.normal(0, 2, (4, nodes.shape[1]))
    return noisy


ORDERS: dict[str, Callable[[Array], Array]] = {
    "right": np.copy,
    "right, with 50 µV of noise and 8 bad nodes": with_bad_nodes,
    "right, the 117 leads with the same": lambda x: with_bad_nodes(x[LEADS_117]),
    "shuffled": lambda x: x[SHUFFLE],
    "shifted by 1": lambda x: np.roll(x, 1, axis=0),
    "shifted by 3": lambda x: np.roll(x, 3, axis=0),
    "shifted by 22": lambda x: np.roll(x, 22, axis=0),
    "reversed": lambda x: x[::-1],
    "limb channels last": lambda x: np.vstack([x, x[LIMB_NODES]]),
    "120 other electrodes": lambda x: x[np.sort(SHUFFLE[:120])],
}


def outcome(maps: Sequence[Array], fs: float) -> str:
    check = OrderCheck()
    with tempfile.TemporaryDirectory() as folder:
        for channels in maps:
            np.save(path := Path(folder, "map.npy"), channels)
            try:
                check.add(Candidate("", roughness=order.roughness(read_map(path, fs=fs))))
            except order.NodeOrderError:
                check.add(Candidate("", out_of_order=True))
    try:
        check.require_order()
    except order.NodeOrderError:
        return "refused"
    return "passed"


def order_rows(some: Sequence[Beat]) -> list[dict[str, str]]:
    recorded = read_map(data_folder() / "maps" / "case0001.dat")
    cohorts = {"one recorded map": ([recorded.potentials], recorded.fs)}
    for label, size in (("expanded", 0), ("expanded, with residual noise", 1)):
        maps = [torso.expand(beat, seed, size).potentials for seed, beat in enumerate(some)]
        cohorts[f"{len(some)} {label}"] = (maps, some[0].fs)
    return [
        {"order of the nodes": name}
        | {label: outcome(list(map(change, maps)), fs) for label, (maps, fs) in cohorts.items()}
        for name, change in ORDERS.items()
    ]


def are_near(first: Beat, second: Beat) -> bool:
    return copies.first_copies([copies.shape_of(first), copies.shape_of(second)]) == [0, 0]


def with_noise(beat: Beat, noise_mv: float) -> Beat:
    signals = beat.signals + RNG.normal(0, noise_mv, beat.signals.shape)
    return single_beat(ECG(signals, beat.fs, beat.leads))


def main() -> None:
    beat_of = dict(beats("ptbxl", [FOLD]))
    of_patients = list({record.patient: record for record in beat_of}.values())
    some = of_patients[:N_COPIED]
    write_table("maps/node_order", order_rows([beat_of[record] for record in some[:N_MAPS]]))

    firsts = copies.first_copies([copies.shape_of(beat_of[record]) for record in of_patients])
    joined = {"a patient, with any other of them": np.bincount(firsts)[firsts] > 1}
    for microvolts in (3, 20, 50):
        pairs = ([with_noise(beat_of[r], microvolts / 1000) for _ in range(2)] for r in some)
        label = f"two copies of a beat, each with {microvolts} µV of noise"
        joined[label] = np.array([are_near(*pair) for pair in pairs])
    ecgs = (read_ecg(record.path) for record in some)
    halves = ([median_beat(ecg.window(start, 5)) for start in (0, 5)] for ecg in ecgs)
    joined["the two halves of a recording"] = np.array([are_near(*pair) for pair in halves])
    visits = [are_near(beat_of[one], beat_of[other]) for one, other in consecutive_pairs(beat_of)]
    joined["a patient's ECG and the next one"] = np.array(visits)
    rows = [
        {"compared": label, "count": len(hits), "kept together, %": share(hits)}
        for label, hits in joined.items()
    ]
    write_table("maps/near_copies", rows)


if __name__ == "__main__":
    main()
