"""The local page: drop a file for its report, or review the suspects of a screening."""
