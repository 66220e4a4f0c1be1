"""The comparison's plot of sensitivity against false alarms."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from bspm_misplace.detectors.registry import known_detectors
from bspm_misplace.io.guards.atomic import atomic_path
from experiments.common.tables import RESULTS, write_csv
from experiments.evaluate.published.scoring import DetectorScores

ALARM_RATES = (0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 5, 7, 10, 15, 25, 40)
PANELS = {
    "RA-LA and RA-LL": ("RA-LA", "RA-LL"),
    "LA-LL": ("LA-LL",),
    "Chest neighbours": CHEST_NEIGHBOURS,
}
# Okabe and Ito's colours. Dashed methods also see a previous ECG.
STYLES = {
    "ours": ("#000000", "-o"),
    "ours-serial": ("#000000", "--o"),
    "abdollah": ("#CC79A7", "-v"),
    "de-bie": ("#D55E00", "-s"),
    "gregg": ("#56B4E9", "--P"),
    "heden": ("#0072B2", "-^"),
    "kors": ("#009E73", "-D"),
    "ohlsson": ("#E69F00", "-X"),
}


def plot_comparison(by_method: Mapping[str, DetectorScores]) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    rows = []
    added = [name for name in by_method if name not in STYLES and name in known_detectors()]
    for name, (colour, line) in (STYLES | dict.fromkeys(added, ("#888888", ":*"))).items():
        points = [by_method[name].at_alarm_rate(rate) for rate in ALARM_RATES]
        alarms = [100 * point.alarms().value for point in points]
        for axes, (title, faults) in zip(panels, PANELS.items(), strict=True):
            if set(faults) <= by_method[name].swapped.keys():
                found = [100 * point.identified(faults).value for point in points]
                axes.plot(alarms, found, line, color=colour, label=name, markersize=3.5)
                key = {"origin": "recorded ECGs, simulated swaps", "method": name, "faults": title}
                rows += [
                    key | {"alarms": round(x / 100, 5), "identified": round(y / 100, 5)}
                    for x, y in zip(alarms, found, strict=True)
                ]
    for axes, title in zip(panels, PANELS, strict=True):
        axes.set(title=title, xscale="log", ylim=(0, 101))
        axes.set_xticks([0.2, 0.5, 1, 2, 5, 10, 40], ["0.2", "0.5", "1", "2", "5", "10", "40"])
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Sensitivity: swaps identified (%)")
    panels[1].set_xlabel("Unaltered ECGs with any alarm (%)")
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("PTB-XL fold 10: recorded ECGs, simulated swaps. Dashed: with a previous ECG.")
    with atomic_path(RESULTS / "published/comparison.png") as scratch:
        figure.savefig(scratch, dpi=110)
    write_csv("published/comparison_curves", rows)
