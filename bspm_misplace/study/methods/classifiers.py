"""The paper's five classifiers and three more. Each estimator is its classifier's one definition.

They get standardised features. The linear ones are solved to full precision.
"""

from typing import Any

from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from bspm_misplace.study.methods.registry import classifier, get_classifier

FINE_SPLITS, COARSE_SPLITS = 100, 4


@classifier("fine_tree", label="fine tree")
def fine_tree() -> DecisionTreeClassifier:
    return DecisionTreeClassifier(max_leaf_nodes=FINE_SPLITS + 1, random_state=0)


@classifier("coarse_tree", label="coarse tree")
def coarse_tree() -> DecisionTreeClassifier:
    return DecisionTreeClassifier(max_leaf_nodes=COARSE_SPLITS + 1, random_state=0)


@classifier("logistic")
def logistic() -> LogisticRegression:
    return LogisticRegression(solver="newton-cholesky", tol=1e-10)


@classifier("linear_svm", label="linear SVM")
def linear_svm() -> LinearSVC:
    return LinearSVC(dual=False, tol=1e-10, max_iter=10_000)


@classifier("quadratic_svm", label="quadratic SVM")
def quadratic_svm() -> SVC:
    return SVC(kernel="poly", degree=2, coef0=1, gamma="auto")


@classifier("random_forest", label="random forest")
def random_forest() -> Any:
    from sklearn.ensemble import RandomForestClassifier  # Slow to import, and seldom needed.

    return RandomForestClassifier(100, min_samples_leaf=3, random_state=0)


@classifier("gradient_boosting", label="gradient boosting")
def gradient_boosting() -> Any:
    from sklearn.ensemble import GradientBoostingClassifier

    return GradientBoostingClassifier(n_estimators=100, max_features="sqrt", random_state=0)


@classifier("network", label="neural network")
def network() -> Any:
    from sklearn.neural_network import MLPClassifier

    # More units, or another penalty or solver, gained next to nothing on PTB-XL's fold 9.
    return MLPClassifier([32], solver="lbfgs", alpha=3, max_iter=100, random_state=0)


def make_pipeline(name: str, selector: Any = "passthrough") -> Pipeline:
    """Median for a missing value, standardisation, selection and the classifier of that name."""
    from sklearn.impute import SimpleImputer

    return Pipeline(
        [
            ("fill", SimpleImputer(strategy="median", keep_empty_features=True)),
            ("scale", StandardScaler()),
            ("select", selector),
            ("classify", get_classifier(name).new()),
        ]
    )
