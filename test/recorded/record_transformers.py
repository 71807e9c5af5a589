"""scikit-learn's generative classifiers and transformers. test/models/labelled.ts builds the same inputs."""

import numpy as np
from made_up import noise, noise_matrix, python_names
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, SelectPercentile, f_classif, f_regression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import NearestCentroid
from sklearn.preprocessing import StandardScaler

SHAPES = dict(tall=(35, 4), wide=(14, 20))


def labelled(shape, classes=3, constant=False):
    rows, columns = SHAPES[shape]
    y, feature = np.array([0, 1, 2, 0, 1, 0, 0])[np.arange(rows + 6) % 7] % classes, np.arange(columns)
    shared = noise_matrix(rows + 6, 1, 2)
    X = 10 + (noise_matrix(rows + 6, columns) + shared + (feature % 3 == y[:, None])) * (1 + feature % 4)
    if constant:
        X[:, 2] = 8
    return X[:rows], y[:rows], X[rows:]


def results(model, new, attributes, methods):
    snake = lambda name: next(iter(python_names({name: None})))
    return {
        **{name: getattr(model, snake(name)) for name in attributes.split()},
        **{name: getattr(model, snake(name))(new) for name in methods.split()},
    }


def record():
    cases = []

    def case(Model, options, data, attributes, methods, weighted=False):
        X, y, new = labelled(*data)
        weights = dict(sample_weight=np.arange(len(y)) % 4 / 2) if weighted else {}
        model = Model(**python_names(options)).fit(X, y, **weights)
        found = results(model, new, attributes, methods)
        if Model is LinearDiscriminantAnalysis and "transform" in found:
            # The sign of a discriminant is LAPACK's choice.
            leading = model.scalings_[:, : found["transform"].shape[1]]
            found["transform"] *= np.sign(leading[np.abs(leading).argmax(0), np.arange(leading.shape[1])])
        if hasattr(model, "inverse_transform"):
            found["inverseTransform"] = model.inverse_transform(model.transform(new))[:1]
        cases.append([Model.__name__, options, data, weighted, found])

    priors = [0.2, 0.3, 0.5]
    linear, predicting = "coef_ intercept_ priors_", "decisionFunction predictProba predict"
    for shape in SHAPES:
        for options in ({}, dict(priors=priors, nComponents=1), dict(tol=0.7)):
            case(LinearDiscriminantAnalysis, options, [shape], f"{linear} xbar_ explainedVarianceRatio_", f"{predicting} transform")
        for options in (dict(shrinkage="auto"), dict(shrinkage=0.3, priors=priors)):
            case(LinearDiscriminantAnalysis, dict(solver="lsqr", **options), [shape], linear, predicting)
            case(LinearDiscriminantAnalysis, dict(solver="eigen", **options), [shape], "intercept_ explainedVarianceRatio_", "transform")
        case(LinearDiscriminantAnalysis, {}, [shape, 2, True], linear, f"{predicting} transform")
        case(LinearDiscriminantAnalysis, dict(solver="lsqr", shrinkage="auto"), [shape, 2, True], linear, predicting)
    for options in (dict(solver="lsqr"), dict(storeCovariance=True, priors=priors), dict(solver="lsqr", shrinkage="auto")):
        case(LinearDiscriminantAnalysis, options, ["tall"], f"{linear} means_ covariance_", "predictLogProba")
    for options in ({}, dict(priors=priors)):
        case(LinearDiscriminantAnalysis, dict(solver="eigen", **options), ["tall"], "coef_ explainedVarianceRatio_", "transform")

    for options, data, weighted in [({}, ["tall"], False), (dict(varSmoothing=0.1), ["tall", 2, True], True), (dict(priors=priors), ["tall"], True)]:
        case(GaussianNB, options, data, "theta_ var_ classPrior_ classCount_ epsilon_", "predict predictProba predictLogProba", weighted)

    centroids = "centroids_ classPrior_ withinClassStdDev_ deviations_"
    for options in ({}, dict(shrinkThreshold=0.5)):
        case(NearestCentroid, options, ["tall"], centroids, "predict predictProba")
        case(NearestCentroid, dict(metric="manhattan", **options), ["tall"], centroids, "predict")
    case(NearestCentroid, dict(priors="empirical"), ["tall", 2, True], centroids, predicting)
    case(NearestCentroid, dict(priors=priors), ["tall"], "classPrior_", predicting)
    case(NearestCentroid, dict(metric="manhattan", priors=[0.01, 0.01, 0.98]), ["tall"], "", "predict")

    for weighted in (False, True):
        case(StandardScaler, {}, ["tall", 3, True], "mean_ var_ scale_ nSamplesSeen_", "transform", weighted)
    for options in (dict(withMean=False), dict(withStd=False)):
        case(StandardScaler, options, ["tall"], "mean_", "transform")
    for classes in (2, 3):
        case(SelectKBest, dict(k=3), ["wide", classes, True], "scores_ pvalues_", "transform")
    case(SelectPercentile, dict(percentile=22), ["wide"], "", "transform")
    variances = "explainedVariance_ explainedVarianceRatio_ singularValues_ noiseVariance_ nComponents_ nSamples_ mean_"
    for shape in SHAPES:
        for options in (dict(nComponents=2, whiten=True), dict(nComponents=0.8)):
            case(PCA, dict(svdSolver="full", **options), [shape], f"components_ {variances}", "transform")
    case(PCA, {}, ["tall"], f"components_ {variances}", "transform")

    X, y, new = labelled("wide")
    means = np.array([X[y == code].mean(0) for code in range(3)])
    distances = {metric: cdist(new, means, metric) for metric in ("correlation", "sqeuclidean")}
    X, y, _ = labelled("wide", 3, True)
    ages = 40 + X[:, 1] + 3 * noise(14, 5)
    tests = dict(classes=f_classif(X, y), values=f_regression(X, ages), uncentred=f_regression(X, ages, center=False))
    tied = np.array([3, 1, np.nan, 3, -2, 1, 5, 1, -7, 1])
    quotas = [(SelectKBest, "k", k) for k in range(11)] + [(SelectPercentile, "percentile", p) for p in (0, 5, 15, 20, 25, 45, 50, 85, 95, 100)]
    ties = [
        [Model.__name__, {key: value}, Model(lambda *_: tied, **{key: value}).fit(X[:, :10], y).get_support(indices=True)]
        for Model, key, value in quotas
    ]
    return dict(cases=cases, distances=distances, ages=ages, tests=tests, tied=tied, ties=ties)
