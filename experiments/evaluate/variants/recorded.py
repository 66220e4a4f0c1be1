"""Recorded variants: one person's map read at each variant's sites, and three ECGs of PTB-XL."""

from pathlib import Path

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, Array
from bspm_misplace.core.faults import fault_matrix
from bspm_misplace.torso import node_site, standard_sites
from bspm_misplace.torso.skin import LEFT, UP, nodes_under

# What each shows. The two of dextrocardia, of one patient, are model-labelled; the cardiologist's
# report on the third says that V4 was on the right chest.
PTBXL_CASES = {"02446": "dextrocardia", "02448": "dextrocardia", "20081": "V4R"}
RIB_SPACE_MM = 35.0


def ptbxl_case(data: Path, record: str) -> bm.ECG:
    folder = data / "ptbxl" / "records100" / f"{record[:2]}000"
    if not (folder / f"{record}_lr.hea").exists():
        folder = data / "more-cases"
    return bm.read_ecg(folder / f"{record}_lr.hea")


def usual_sites(variant: str) -> Array:
    """Where the textbook puts the wires V1 to V6, as 6 × (left, up)."""
    sites = standard_sites()[3:]
    if variant == "posterior":
        sites[3:] = [node_site(node) for node in (220, 221, 222)]
    elif variant == "high-leads":
        sites[:, LEFT] = np.tile(sites[:2, LEFT], 3)
        sites[:, UP] = RIB_SPACE_MM * np.arange(3).repeat(2)
    else:
        mirrored = {"V4R": slice(3, 4), "right-sided": slice(2, 6), "dextrocardia": slice(0, 6)}
        sites[mirrored[variant], LEFT] *= -1
    return sites


def read_at_sites(surface: bm.SurfaceMap, variant: str) -> bm.ECG:
    """One beat of a 352-node map. For dextrocardia the arms are mirrored too."""
    nodes, weights = nodes_under(usual_sites(variant))
    chest = (surface.potentials[nodes] * weights[..., None]).sum(axis=1)
    leads = np.vstack([surface.leads_i_and_ii(), chest])
    if variant == "dextrocardia":
        leads = fault_matrix("RA-LA") @ leads
    return bm.ECG(leads, surface.fs, INDEPENDENT_LEADS)
