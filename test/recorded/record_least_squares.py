"""scikit-learn's ridge, lasso and elastic net. test/models/least-squares.test.ts builds the same inputs."""

import numpy as np
from made_up import noise, noise_matrix, python_names
from sklearn import linear_model
from sklearn.model_selection import LeaveOneGroupOut

ALPHAS = [0.03, 1, 5, 30, 300]
# The model, its options, the kind of y, and whether the samples have weights.
CASES = [
    ("Ridge", {}, "one", False),
    ("Ridge", dict(alpha=3), "many", True),
    ("Ridge", dict(alpha=3, fitIntercept=False), "one", True),
    ("Ridge", dict(alpha=[0.1, 2, 30]), "many", True),
    ("Ridge", dict(alpha=[0.1, 2, 30], fitIntercept=False), "many", False),
    ("RidgeCV", dict(alphas=ALPHAS, storeCvResults=True), "one", True),
    ("RidgeCV", dict(alphas=ALPHAS, fitIntercept=False), "many", False),
    ("RidgeCV", dict(alphas=[0.03, 30], alphaPerTarget=True, storeCvResults=True), "many", False),
    ("RidgeCV", dict(alphas=ALPHAS, alphaPerTarget=True, scoring="r2"), "many", True),
    ("RidgeCV", dict(alphas=ALPHAS, scoring="neg_mean_absolute_error", storeCvResults=True), "one", True),
    ("RidgeCV", dict(alphas=ALPHAS, cv=4), "one", True),
    ("RidgeCV", dict(alphas=ALPHAS, cv="groups", scoring="neg_mean_squared_error"), "many", True),
    ("RidgeCV", dict(alphas=ALPHAS, cv=3, scoring="explained_variance"), "many", False),
    ("RidgeClassifier", dict(alpha=2), "two", False),
    ("RidgeClassifier", dict(classWeight="balanced"), "three", True),
    ("RidgeClassifierCV", dict(alphas=ALPHAS, classWeight={"a": 3, "b": 1}), "two", False),
    ("RidgeClassifierCV", dict(alphas=[1, 30], storeCvResults=True), "three", True),
    ("RidgeClassifierCV", dict(alphas=ALPHAS, scoring="accuracy"), "three", False),
    ("RidgeClassifierCV", dict(alphas=ALPHAS, cv=3, classWeight="balanced"), "three", False),
    ("RidgeClassifierCV", dict(alphas=ALPHAS, cv=3, scoring="roc_auc"), "two", False),
    ("RidgeClassifierCV", dict(alphas=ALPHAS, cv=3, scoring="f1"), "coded", False),
    ("Lasso", dict(alpha=0.05), "one", True),
    ("Lasso", dict(alpha=0.05, fitIntercept=False), "many", False),
    ("Lasso", dict(alpha=0.02, positive=True), "one", False),
    ("ElasticNet", dict(alpha=0.1), "many", True),
    ("ElasticNet", dict(alpha=0.3, l1Ratio=0.01), "one", True),
    ("ElasticNet", dict(alpha=0.3, l1Ratio=0.01, positive=True), "one", False),
    ("ElasticNet", dict(alpha=0.3, l1Ratio=0), "one", True),
    ("LassoCV", dict(alphas=8), "one", False),
    ("LassoCV", dict(alphas=5, eps=0.01, cv="groups", positive=True), "one", True),
    ("LassoCV", dict(alphas=[0.03, 1, 0.2], cv=3, fitIntercept=False), "one", True),
]


def fitted(features, name, options, kind, is_weighted):
    X = noise_matrix(23, features, 3) + 1
    Y = (X[:, :1] - 2 * X[:, 1:2] + X[:, 2:3]) * [2, 0.5, 0] + noise_matrix(23, 3, 4) + 5
    labels = lambda cuts: np.array(list("abc"))[np.digitize(Y[:, 0], cuts)]
    coded = np.digitize(Y[:, 0], [4])
    y = dict(one=Y[:, 0], many=Y, two=labels([4]), three=labels([3.5, 5.5]), coded=coded)[kind]
    settings = python_names(options)
    if settings.get("cv") == "groups":
        settings["cv"] = list(LeaveOneGroupOut().split(X, groups=np.arange(23) % 3))
    if "Ridge" not in name:
        settings.update(tol=1e-14, max_iter=2_000_000)
    model = getattr(linear_model, name)(**settings)
    model.fit(X, y, sample_weight=1.5 + noise(23, 5) if is_weighted else None)
    names = dict(coef_="coef_", intercept_="intercept_", alpha_="alpha_", alphas_="alphas_")
    names.update(bestScore_="best_score_", msePath_="mse_path_", cvResults_="cv_results_")
    return {ours: getattr(model, theirs) for ours, theirs in names.items() if hasattr(model, theirs)}


def record():
    cases = [(features, *case) for features in (6, 60) for case in CASES]
    return dict(cases=[[*case, fitted(*case)] for case in cases])
