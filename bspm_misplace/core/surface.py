"""The body surface map: one beat at 352 torso nodes."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core.ecg import ECG, as_matrix, checked_fs
from bspm_misplace.core.errors import InputError
from bspm_misplace.core.leads import CHEST_LEADS, LIMB_MIX, STANDARD_LEADS, Array
from bspm_misplace.core.nodes import ELECTRODES, N_NODES, PLACEMENTS
from bspm_misplace.core.waves import Waves

Origin = Literal["recorded", "expanded", "generated"]


class SurfaceMap:
    """``potentials`` is 352 nodes × samples, in mV against Wilson's terminal.

    ``limb_leads`` holds I and II where they were recorded apart from the nodes, and ``waves`` the
    boundaries where they are known.
    """

    def __init__(
        self,
        potentials: ArrayLike,
        fs: float,
        *,
        limb_leads: ArrayLike | None = None,
        waves: Waves | None = None,
        origin: Origin = "recorded",
        notes: Iterable[str] = (),
    ) -> None:
        self.potentials = as_matrix(potentials, "potentials")
        if len(self.potentials) != N_NODES:
            raise InputError(
                f"potentials must be {N_NODES} nodes × samples, got shape {self.potentials.shape}"
            )
        self.limb_leads = None if limb_leads is None else as_matrix(limb_leads, "limb_leads")
        expected = (2, self.potentials.shape[1])
        if self.limb_leads is not None and self.limb_leads.shape != expected:
            raise InputError(f"limb_leads must have shape {expected}, got {self.limb_leads.shape}")
        self.fs = checked_fs(fs)
        self.waves = waves
        self.origin = origin
        self.notes = tuple(notes)

    def node(self, number: int) -> Array:
        """One node's potential in mV. Nodes count from 1."""
        if not isinstance(number, int | np.integer) or not 1 <= number <= N_NODES:
            raise InputError(f"a node is a whole number from 1 to {N_NODES}, got {number!r}")
        return self.potentials[number - 1]

    def to_ecg(self, v1: int = PLACEMENTS[4].v1, v2: int = PLACEMENTS[4].v2) -> ECG:
        """The 12 leads, with V1 and V2 at the given nodes and all else in the right place."""
        limbs = self.limb_leads
        if limbs is None:
            right_arm, left_arm, left_leg = map(self._electrode, ("RA", "LA", "LL"))
            limbs = np.array([left_arm - right_arm, left_leg - right_arm])
        chest = [self.node(v1), self.node(v2), *map(self._electrode, CHEST_LEADS[2:])]
        signals = np.vstack([np.array(list(LIMB_MIX.values())) @ limbs, chest])
        return ECG(signals, self.fs, STANDARD_LEADS, self.notes)

    def _electrode(self, name: str) -> Array:
        return np.sum([share * self.node(n) for n, share in ELECTRODES[name].items()], axis=0)

    def __repr__(self) -> str:
        return f"<SurfaceMap: {self.origin}, {self.potentials.shape[1]} samples, {self.fs:g} Hz>"
