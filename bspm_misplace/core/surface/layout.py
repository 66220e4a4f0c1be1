"""Which channel of a map is which electrode."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bspm_misplace.core.leads import CHEST_LEADS
from bspm_misplace.core.nodes import ELECTRODES, PLACEMENTS

RIGHT_SPACE = 4
MOVED_LEADS = ("V1", "V2")
LIMB_ELECTRODES = ("RA", "LA", "LL")
BIPOLAR_LEADS = ("I", "II")
ORDINALS = {1: "1st", 2: "2nd", 3: "3rd", 4: "4th"}


class Site(NamedTuple):
    """An electrode in its right place, at a higher space, or where a named ``move`` puts it.

    Every electrode has the 4th space, unless it is V1 or V2 at a higher one.
    """

    lead: str
    ics: int = RIGHT_SPACE
    move: str = ""

    def __str__(self) -> str:
        if self.move:
            return f"{self.lead} under the move {self.move}"
        if self.ics == RIGHT_SPACE:
            return self.lead
        return f"{self.lead} at the {ORDINALS[self.ics]} space"


class Electrode(NamedTuple):
    """A weighted mean of channels, which count from 1. ``row`` is its line in a layout's file."""

    weights: Mapping[int, float]
    rise_mm: int = 0
    row: int | None = None

    @property
    def channels(self) -> str:
        return "+".join(map(str, self.weights))


@dataclass(frozen=True)
class Layout:
    """The electrodes of a map: RA, LA and LL, or leads I and II; and chest electrodes.

    ``name`` is what messages call the layout, such as its file.
    """

    electrodes: Mapping[Site, Electrode]
    name: str = "the layout"

    @property
    def has_limb_electrodes(self) -> bool:
        """Whether Wilson's terminal can be formed. Leads I and II do not give it."""
        return all(Site(limb) in self.electrodes for limb in LIMB_ELECTRODES)

    @property
    def leads(self) -> tuple[str, ...]:
        """Those of I, II and V1-V6 that the layout gives."""
        return (*BIPOLAR_LEADS, *(lead for lead in CHEST_LEADS if Site(lead) in self.electrodes))

    @property
    def raised(self) -> list[Site]:
        """V1 and V2 above their right place, from the lowest space up."""
        sites = [site for site in self.electrodes if site.ics != RIGHT_SPACE]
        return sorted(sites, key=lambda site: (-site.ics, site.lead))

    @property
    def named_moves(self) -> dict[str, list[Site]]:
        """The further sites of the chest leads, by the name of the move that leads to them."""
        names = dict.fromkeys(site.move for site in self.electrodes if site.move)
        return {name: sorted(s for s in self.electrodes if s.move == name) for name in names}

    @property
    def rises_mm(self) -> dict[tuple[str, int], int]:
        """How far V1 and V2 are above their right place, by lead and space."""
        return {
            (site.lead, site.ics): electrode.rise_mm
            for site, electrode in self.electrodes.items()
            if site.lead in MOVED_LEADS and not site.move
        }


DALHOUSIE = Layout(
    {Site(name): Electrode(weights) for name, weights in ELECTRODES.items()}
    | {
        Site(lead, ics): Electrode({node: 1.0}, row.rise_mm)
        for ics, row in PLACEMENTS.items()
        for lead, node in zip(MOVED_LEADS, (row.v1, row.v2), strict=True)
    },
    "the Dalhousie torso",
)
