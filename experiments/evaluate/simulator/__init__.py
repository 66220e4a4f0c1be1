"""The simulator of moves, against recorded moves and against noise."""
