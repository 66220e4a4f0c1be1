"""Body surface maps to and from files."""

from bspm_misplace.io.maps.layouts import read_layout
from bspm_misplace.io.maps.order import check_order
from bspm_misplace.io.maps.reading import (
    as_if_read,
    each_map,
    is_map_file,
    read_map,
    read_maps,
    stored_layout,
)
from bspm_misplace.io.maps.writer import write_map

__all__ = [
    "as_if_read",
    "check_order",
    "each_map",
    "is_map_file",
    "read_layout",
    "read_map",
    "read_maps",
    "stored_layout",
    "write_map",
]
