"""Writes cohorts.json: ComBat by the equations of Johnson et al. 2007 in NumPy, and scikit-learn's learning curve."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
from made_up import noise, noise_matrix
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import learning_curve


def posterior(Z, prior):
    """The shift and the variance of each feature, from one site's standardized samples."""
    n, shifts, variances = len(Z), Z.mean(0), Z.var(0, ddof=1)
    centre, tau2 = shifts.mean(), shifts.var(ddof=1)
    if prior == "noBayes":
        return shifts, variances
    if prior == "meanOnly":
        return (tau2 * shifts + centre) / (tau2 + 1), 1
    if prior == "nonParametric":
        likelihoods = stats.norm.pdf(Z[:, :, None], shifts, np.sqrt(variances)).prod(0)
        np.fill_diagonal(likelihoods, 0)
        weights = likelihoods / likelihoods.sum(1, keepdims=True)
        return weights @ shifts, weights @ variances
    shape = 2 + variances.mean() ** 2 / variances.var(ddof=1)
    rate = variances.mean() * (shape - 1)
    for _ in range(500):
        gamma = np.average([shifts, 0 * shifts + centre], 0, [n / variances, 0 * shifts + 1 / tau2])
        variances = (rate + np.square(Z - gamma).sum(0) / 2) / (shape + n / 2 - 1)
    return gamma, variances


def harmonise(X, sites, covariates, variant):
    design = np.column_stack([np.eye(3)[sites], covariates])
    B = np.linalg.pinv(design) @ X
    basis = sites == 1 if variant == "reference" else sites >= 0
    expected = B[sites[basis]].mean(0) + covariates @ B[3:]
    sigma = (X - design @ B)[basis].std(0)
    result = X.copy()
    for site in (0, 2) if variant == "reference" else (0, 1, 2):
        Z = (X - expected)[sites == site] / sigma
        gamma, delta2 = posterior(Z, variant)
        result[sites == site] = expected[sites == site] + sigma * (Z - gamma) / np.sqrt(delta2)
    return result


site, age = np.arange(18) % 3, noise(18, 2)
X = noise_matrix(18, 6) * (1 + site[:, None]) + 0.5 * site[:, None] + age[:, None]
kept = np.column_stack([age, np.arange(18) % 2])
VARIANTS = ("default", "meanOnly", "nonParametric", "noBayes", "reference")
features = noise_matrix(43, 4, 3)
curve = learning_curve(Ridge(), features, features[:, 0] + 0.5 * noise(43, 4), cv=3, train_sizes=[0.2, 0.55, 1.0])
recorded = {
    "versions": {name: version(name) for name in ("numpy", "scikit-learn")},
    "combat": {variant: harmonise(X, site, kept, variant).round(9).tolist() for variant in VARIANTS},
    "curve": dict(zip(("trainSizes", "trainScores", "testScores"), (part.tolist() for part in curve))),
}
Path(__file__).with_name("cohorts.json").write_text(json.dumps(recorded) + "\n")
