"""The study's five rankers and five classifiers, as scikit-learn estimators."""

from typing import Any

from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from bspm_misplace.selection import JMI, MIFS, MRMR, Entropy, Ranker, Relief

FINE_SPLITS, COARSE_SPLITS = 100, 4


def make_ranker(name: str, backend: str = "numpy") -> Ranker:
    """scikit-feature has no entropy ranker, and its Relief is another one: those stay ours."""
    by_information = {"jmi": JMI, "mifs": MIFS, "mrmr": MRMR}
    if name in by_information:
        return by_information[name](backend=backend)
    return {"relief": Relief, "entropy": Entropy}[name]()


def make_classifier(name: str) -> Any:
    """The classifier, for standardised features. Linear ones are solved to full precision."""
    match name:
        case "fine_tree" | "coarse_tree":
            splits = FINE_SPLITS if name == "fine_tree" else COARSE_SPLITS
            return DecisionTreeClassifier(max_leaf_nodes=splits + 1, random_state=0)
        case "logistic":
            return LogisticRegression(solver="newton-cholesky", tol=1e-10)
        case "linear_svm":
            return LinearSVC(dual=False, tol=1e-10, max_iter=10_000)
        case "quadratic_svm":
            return SVC(kernel="poly", degree=2, coef0=1, gamma="auto")
    raise KeyError(name)


def make_pipeline(classifier: str, selector: Any = "passthrough") -> Pipeline:
    """Median for a missing value, standardisation, selection and the classifier."""
    return Pipeline(
        [
            ("fill", SimpleImputer(strategy="median", keep_empty_features=True)),
            ("scale", StandardScaler()),
            ("select", selector),
            ("classify", make_classifier(classifier)),
        ]
    )
