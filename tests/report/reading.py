"""Short ways to read a report."""

import bspm_misplace as bm


def faults(report):
    return [swap.fault for swap in report.swaps]


def causes(report):
    return [obstacle.cause for obstacle in report.obstacles]


def notes(report):
    return " ".join(report.notes)


def text(report):
    return bm.report_text(report, width=10_000)
