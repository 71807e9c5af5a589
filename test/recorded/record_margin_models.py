"""scikit-learn's support vector machines and logistic regressions, run to tolerances that leave the exact solutions."""

import numpy as np
from made_up import noise, noise_matrix, python_names
from sklearn import linear_model, svm
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.multiclass import OneVsRestClassifier

WIDE, TALL = dict(rows=24, columns=30), dict(rows=72, columns=4)
THREE, FOUR, VALUES = dict(classes=3), dict(classes=4), dict(classes=0)
WEIGHTED, RAW, SINGLE, TWINS = dict(weighted=True), dict(raw=True), dict(float32=True), dict(duplicates=True)
BALANCED, LINEAR = dict(classWeight="balanced"), dict(kernel="linear")
GRID = dict(Cs=[0.03, 0.3, 3], cv=3)

CASES = {
    "LinearSVC": {
        "wide": (WIDE, {}),
        "three classes": (TALL | THREE, dict(C=0.3)),
        "class weights": (TALL | THREE, dict(classWeight={0: 3, 2: 0.5})),
        "both kinds of weight": (WIDE | WEIGHTED, dict(C=0.05) | BALANCED),
        "hinge": (TALL | THREE | WEIGHTED, dict(loss="hinge", interceptScaling=2)),
        "L1": (WIDE | THREE, dict(penalty="l1", C=0.4)),
        "no intercept": (TALL, dict(fitIntercept=False)),
        "float32": (WIDE | SINGLE, {}),
        "raw values": (TALL | RAW, dict(C=0.01)),
        "duplicate rows": (WIDE | TWINS, {}),
    },
    "SVC": {
        "defaults": (TALL, {}),
        "four classes": (TALL | FOUR, dict(C=3, gamma=2)),
        "ties broken": (TALL | FOUR, dict(C=3, gamma=2, breakTies=True)),
        "pairs": (WIDE | FOUR, dict(gamma="auto", decisionFunctionShape="ovo")),
        "both kinds of weight": (TALL | THREE | WEIGHTED, BALANCED),
        "class weights": (TALL, dict(classWeight={1: 4}) | LINEAR),
        "linear, wide": (WIDE | THREE | SINGLE, dict(C=0.1) | LINEAR),
        "linear, tall": (TALL | THREE, LINEAR),
        "linear, no free support vector": (TALL | THREE, dict(C=0.001) | LINEAR),
        "raw values": (WIDE | RAW, {}),
        "duplicate rows": (WIDE | TWINS, dict(C=10)),
        "polynomial": (TALL | THREE, dict(kernel="poly", degree=2, coef0=1)),
        "sigmoid": (WIDE, dict(kernel="sigmoid", gamma=0.01, coef0=-0.5)),
    },
    "SVR": {
        "defaults": (TALL | VALUES, {}),
        "weights": (TALL | VALUES | WEIGHTED, dict(C=5, epsilon=0.3)),
        "linear, wide": (WIDE | VALUES, dict(C=0.2) | LINEAR),
        "linear, tall": (TALL | VALUES | WEIGHTED, LINEAR),
        "linear, no tube": (TALL | VALUES, dict(epsilon=0) | LINEAR),
        "linear, no free support vector": (TALL | VALUES, dict(C=1e-4, epsilon=0.001) | LINEAR),
        "a tube that holds everything": (WIDE | VALUES, dict(epsilon=50)),
    },
    "LogisticRegression": {
        "wide": (WIDE | SINGLE, {}),
        "tall": (TALL | WEIGHTED, dict(C=10) | BALANCED),
        "multinomial, wide": (WIDE | FOUR, dict(C=100)),
        "multinomial, tall": (TALL | THREE | WEIGHTED, dict(classWeight={0: 3})),
        "no intercept": (WIDE | THREE | TWINS, dict(fitIntercept=False)),
        "raw values": (WIDE | THREE | RAW, {}),
        "no penalty": (TALL | RAW, dict(penalty=None)),
        "no penalty, multinomial": (TALL | THREE, dict(penalty=None, fitIntercept=False)),
        "liblinear": (TALL | WEIGHTED, dict(solver="liblinear", interceptScaling=3) | BALANCED),
        "liblinear, L1": (WIDE, dict(solver="liblinear", penalty="l1")),
        "liblinear, three classes": (WIDE | THREE, dict(solver="liblinear")),
        "L1": (WIDE, dict(solver="saga", l1Ratio=1)),
        "L1, multinomial": (TALL | THREE | WEIGHTED, dict(solver="saga", l1Ratio=1, C=0.3)),
        "elastic net": (TALL, dict(solver="saga", penalty="elasticnet", l1Ratio=0.3, fitIntercept=False)),
        "elastic net, multinomial": (WIDE | FOUR, dict(solver="saga", l1Ratio=0.6)),
    },
    "LogisticRegressionCV": {
        "defaults": (TALL, {}),
        "multinomial": (WIDE | THREE, GRID | dict(scoring="neg_log_loss")),
        "weights": (TALL | THREE | WEIGHTED, GRID | BALANCED | dict(scoring="neg_log_loss")),
        "groups": (TALL | dict(grouped=True), dict(Cs=4, scoring="roc_auc")),
        "averaged, wide": (WIDE | THREE, GRID | dict(refit=False, scoring="neg_log_loss")),
        "averaged, tall": (TALL, GRID | dict(refit=False, scoring="neg_log_loss")),
        "liblinear": (WIDE, GRID | dict(solver="liblinear", penalty="l1", scoring="neg_log_loss")),
        "elastic net": (TALL, dict(Cs=[0.6, 2, 8], cv=3, solver="saga", l1Ratios=[0, 0.5, 1], scoring="neg_log_loss")),
    },
}
ATTRIBUTES = dict(coef_="coef_", intercept_="intercept_", C_="C_", Cs_="Cs_", l1Ratio_="l1_ratio_")
DUALS = dict(support_="support_", nSupport_="n_support_", dualCoef_="dual_coef_")


def samples(rows, columns, classes=2, weighted=False, raw=False, float32=False, duplicates=False, grouped=False):
    """As in test/models/margin-data.ts. The last 60 rows are new samples."""
    X, index = noise_matrix(rows + 60, columns), np.arange(rows)
    if classes:
        y = index % (classes + 1) % classes
        X[index, y] += 0.6
    else:
        y = 3 * X[:rows, 0] - X[:rows, 1] ** 2 + noise(rows, 2)
    if duplicates:
        X[rows - 7 : rows] = X[:7]
    X = 1000 + 10 * X if raw else X
    X = X.astype(np.float32).astype(float) if float32 else X
    return X[:rows], y, X[rows:], (index * index % 7) / 2 if weighted else None


def fitted(name, data, options):
    X, y, new, weights = samples(**data)
    # Asked for more, liblinear never takes back the samples and features that it has shrunk away, and ends off the optimum.
    settings = python_names(options) | dict(tol=1e-8 if name == "LinearSVC" else 1e-12)
    if name not in ("SVC", "SVR"):
        settings |= dict(max_iter=300_000, random_state=0)
    settings |= {key: settings.pop("_" + key.lower()) for key in ("C", "Cs") if key in options}
    is_logistic = name.startswith("Logistic")
    if is_logistic:
        settings.setdefault("solver", "newton-cholesky")
    if data.get("grouped"):
        settings["cv"] = list(LeaveOneGroupOut().split(X, y, np.arange(len(y)) // 20))
    model = getattr(linear_model if is_logistic else svm, name)(**settings)
    if settings.get("solver") == "liblinear" and data.get("classes", 2) > 2:
        model = OneVsRestClassifier(model).fit(X, y)
    else:
        model.fit(X, y, sample_weight=weights)

    # libsvm numbers the support vectors without the samples of weight 0, and equal rows may share a coefficient in any way.
    names = ATTRIBUTES | ({} if data.get("weighted") or data.get("duplicates") else DUALS)
    attributes = {ours: getattr(model, theirs) for ours, theirs in names.items() if hasattr(model, theirs)}
    if attributes.get("l1Ratio_", [0])[0] is None:
        del attributes["l1Ratio_"]
    methods = dict(decisionFunction="decision_function", predictProba="predict_proba")
    return dict(
        data=data,
        options=options,
        attributes=attributes,
        methods={ours: getattr(model, theirs)(new[:3]) for ours, theirs in methods.items() if hasattr(model, theirs)},
        predict=model.predict(new if data.get("classes", 2) else new[:6]),
        scores=getattr(model, "scores_", {}),
    )


def record():
    return {name: {title: fitted(name, *case) for title, case in cases.items()} for name, cases in CASES.items()}
