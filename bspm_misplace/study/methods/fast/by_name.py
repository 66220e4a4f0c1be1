"""The stand-in for each of the paper's classifiers."""

from bspm_misplace.study.methods.fast.coarse_tree import CoarseTreeFitter
from bspm_misplace.study.methods.fast.linear import LinearSVMFitter, LogisticFitter
from bspm_misplace.study.methods.fast.quadratic import QuadraticSVMFitter
from bspm_misplace.study.methods.fast.tree import TreeFitter
from bspm_misplace.study.methods.fitting import SubsetFitter

FAST_FITTERS: dict[str, type[SubsetFitter]] = {
    "fine_tree": TreeFitter,
    "coarse_tree": CoarseTreeFitter,
    "logistic": LogisticFitter,
    "linear_svm": LinearSVMFitter,
    "quadratic_svm": QuadraticSVMFitter,
}
