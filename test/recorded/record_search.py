"""scikit-learn's searches and cross-validations, and SciPy's confidence intervals."""

import numpy as np
from made_up import noise, noise_matrix
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

TIGHT = dict(tol=1e-10, max_iter=1_000_000)


def summary(search):
    results = search.cv_results_
    return dict(
        params=results["params"],
        means=results["mean_test_score"],
        stds=results["std_test_score"],
        # scikit-learn ranks equal means apart when their sums round differently.
        ranks=stats.rankdata(-results["mean_test_score"].round(12), method="min"),
        split1=results["split1_test_score"],
        best=search.best_params_,
    )


def corrected_interval(scores, tested, trained, confidence):
    """Nadeau and Bengio 2003, section 4: the variance of the mean is (1/k + n_test/n_train) s²."""
    scale = np.sqrt((1 / len(scores) + tested / trained) * np.var(scores, ddof=1))
    return stats.t.interval(confidence, len(scores) - 1, np.mean(scores), scale)


def record():
    codes, groups = np.arange(60) % 3, np.arange(60) // 15
    y = np.array(list("abc"))[codes]
    X = noise_matrix(60, 80) + 0.45 * (np.arange(80) % 7 == codes[:, None])
    values = X[:, :4].sum(1) + noise(60, 2)
    targets = np.column_stack([values, X[:, 5] + noise(60, 3)])
    weights = 1.1 + noise(60, 4)

    pipeline = Pipeline([("scale", StandardScaler()), ("select", SelectKBest()), ("pca", PCA(svd_solver="full")), ("clf", RidgeClassifier())])
    grid = {"select__k": [10, 40], "pca__n_components": [2, 8], "clf__alpha": [1.0, 300.0]}
    svc = GridSearchCV(LinearSVC(**TIGHT), {"C": [1e-3, 0.03, 1.0], "fit_intercept": [True, False]}, cv=4)
    logistic = GridSearchCV(LogisticRegression(solver="newton-cg", tol=1e-13, max_iter=1000), {"C": [0.01, 1.0, 100.0]}, cv=3, scoring="neg_log_loss")
    ridge = GridSearchCV(Ridge(), {"alpha": [0.1, 10.0, 1000.0]}, cv=3)
    errors = cross_val_score(Ridge(), X, values, cv=5, scoring="neg_mean_absolute_error")
    return dict(
        pipeline=summary(GridSearchCV(pipeline, grid, cv=3).fit(X, y)),
        nestedPipeline=cross_val_score(GridSearchCV(pipeline, grid, cv=3), X, y, cv=LeaveOneGroupOut(), groups=groups),
        svc=summary(svc.fit(X, y)),
        svcDecisions=svc.decision_function(X[:4]),
        logistic=summary(logistic.fit(X, y)),
        logisticScore=logistic.score(X, y),
        nestedLogistic=cross_val_score(logistic, X, y, cv=4),
        weighted=summary(ridge.fit(X, values, sample_weight=weights)),
        weightedFolds=cross_val_score(Ridge(), X, values, cv=3, params=dict(sample_weight=weights)),
        targets=summary(ridge.fit(X, targets)),
        targetPredictions=cross_val_predict(Ridge(), X, targets, cv=3),
        wideDecisions=cross_val_predict(LinearSVC(C=0.05, **TIGHT), X, y, cv=3, method="decision_function"),
        errorInterval=corrected_interval(errors, 12, 48, 0.9),
    )
