"""The best accuracies of Rjoob et al., J Electrocardiol 2019, on 453 recorded maps."""

# As its text gives them. Its Table 2 has 68.5 % for V2 at the 3rd space.
PAPER_ACCURACY = {
    ("V1", 1): 0.939,
    ("V1", 2): 0.893,
    ("V1", 3): 0.728,
    ("V2", 1): 0.936,
    ("V2", 2): 0.866,
    ("V2", 3): 0.681,
}
