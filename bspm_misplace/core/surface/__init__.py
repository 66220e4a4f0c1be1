"""The body surface map, and the layout that says which of its channels is which electrode."""

from bspm_misplace.core.surface.map import (
    ChannelRangeError,
    Origin,
    SurfaceMap,
    check_channel_count,
)

__all__ = ["ChannelRangeError", "Origin", "SurfaceMap", "check_channel_count"]
