"""Where the waves of one beat begin and end."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class Waves:
    """Sample numbers, counted from 0. ``p_on`` and ``p_off`` are None without a P wave."""

    p_on: int | None
    p_off: int | None
    qrs_on: int
    qrs_off: int
    t_off: int

    @property
    def has_p(self) -> bool:
        return self.p_on is not None and self.p_off is not None

    @property
    def p(self) -> slice:
        """The P wave's samples; none where there is no P wave."""
        if self.p_on is None or self.p_off is None:
            return slice(0, 0)
        return slice(self.p_on, self.p_off + 1)

    @property
    def qrs(self) -> slice:
        return slice(self.qrs_on, self.qrs_off + 1)

    @property
    def st_t(self) -> slice:
        """From the J point to the end of T."""
        return slice(self.qrs_off, self.t_off + 1)

    def moved(self, scale: float = 1.0, shift: float = 0.0) -> "Waves":
        """The boundaries on another time base: each becomes ``sample * scale + shift``."""
        marks: list = [None if at is None else round(at * scale + shift) for at in astuple(self)]
        return Waves(*marks)
