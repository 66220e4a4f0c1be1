import pytest
from matplotlib.path import Path

from bspm_misplace.core import CHEST_LEADS, PLACEMENTS, InputError
from bspm_misplace.torso import OUTLINE, site_xy


def test_every_site_is_on_the_body():
    nodes = [node for place in PLACEMENTS.values() for node in place[:2]]
    sites = [site_xy(site) for site in (*CHEST_LEADS, "RA", "LA", "LL", "RL", *nodes)]
    assert Path(OUTLINE).contains_points(sites).all()


def test_the_patient_faces_the_viewer_with_y_down():
    assert site_xy("RA")[0] < site_xy("V1")[0] < 0 < site_xy("V6")[0] < site_xy("LA")[0]
    assert site_xy(169) == site_xy("V1")
    assert site_xy(85)[1] == site_xy("V2")[1] - 95


def test_unknown_site():
    with pytest.raises(InputError, match="V7"):
        site_xy("V7")
