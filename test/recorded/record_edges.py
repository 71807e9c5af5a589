"""Statistics on edges, from SciPy and bctpy; CPM and gradients, from their definitions in NumPy."""

import bct
import numpy as np
from scipy import linalg, stats
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.manifold import spectral_embedding
from sklearn.model_selection import KFold

from made_up import noise, noise_matrix


def residuals(values, covariates):
    design = np.column_stack([np.ones(len(values)), covariates])
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def components():
    matrices = np.array([noise_matrix(9, 9, seed) for seed in range(1, 17)])
    matrices = matrices + matrices.transpose(0, 2, 1)
    matrices[8:, :3, :3] += 1.5
    found = {}
    # bctpy tests the first group against the second.
    for alternative, tail in (("two-sided", "both"), ("greater", "left")):
        p, labels, _ = bct.nbs_bct(matrices[:8].T, matrices[8:].T, 2.0, 3000, tail, seed=0)
        found[alternative] = dict(p=p.min(), edges=np.flatnonzero(labels[np.tril_indices(9, -1)] == p.argmin() + 1))
    return found


def cpm(X, y, threshold, correlate, predictors):
    predicted, signs = np.empty(len(y)), []
    for train, test in KFold(4).split(X):
        r, p = np.array([correlate(edge, y[train]) for edge in X[train].T]).T
        signs.append(np.sign(r) * (p < threshold))
        design = np.column_stack([np.ones(len(y)), *predictors(X @ (signs[-1] > 0), X @ (signs[-1] < 0))])
        predicted[test] = design[test] @ np.linalg.lstsq(design[train], y[train], rcond=None)[0]
    return dict(predicted=predicted, consensus=np.fix(np.mean(signs, 0)) + 0)


def largest_positive(axes):
    return axes * np.sign(axes[np.abs(axes).argmax(0), range(axes.shape[1])])


def diffusion_map(affinity, alpha=0.5, time=0):
    weights = affinity / np.outer(affinity.sum(1), affinity.sum(1)) ** alpha
    values, vectors = np.linalg.eig(weights / weights.sum(1, keepdims=True))
    order = np.argsort(-values.real)[:4]
    values, vectors = values.real[order][1:], vectors.real[:, order]
    return largest_positive(vectors[:, 1:] / vectors[:, :1] * (values**time if time else values / (1 - values)))


def gradients():
    profiles = noise_matrix(14, 20, 4)
    sparse = np.where(profiles >= np.sort(profiles)[:, [-10]], profiles, 0)
    cosine = 1 - cdist(sparse, sparse, "cosine")
    angle = 1 - np.arccos(cosine.clip(-1, 1)) / np.pi
    np.fill_diagonal(angle, 1)
    found = dict(
        default=diffusion_map(angle),
        cosine=diffusion_map(cosine.clip(0), alpha=1, time=2),
        pearson=diffusion_map(np.corrcoef(sparse).clip(0)),
        spearman=diffusion_map(stats.spearmanr(sparse, axis=1)[0].clip(0)),
        gaussian=diffusion_map(np.exp(-cdist(sparse, sparse, "sqeuclidean") / 20)),
        le=largest_positive(spectral_embedding(angle, n_components=3, random_state=0)),
        pca=largest_positive(PCA(3).fit_transform(angle)),
    )
    return dict(found, rotated=found["default"] @ linalg.orthogonal_procrustes(found["default"], noise_matrix(14, 3, 5))[0])


def record():
    X, age, motion = noise_matrix(24, 30, 2), noise(24, 3), noise(24, 4)
    y = X[:, :3].sum(1) - X[:, 3:5].sum(1) + age
    ranks = [stats.rankdata(values, axis=0) for values in (X, age.round(1), motion)]
    return dict(
        slopes=[stats.linregress(age, edge)[::3] for edge in X.T],
        partial=stats.pearsonr(residuals(X, motion), residuals(age, motion)[:, None], axis=0)[0],
        ranked=stats.pearsonr(residuals(ranks[0], ranks[2]), residuals(ranks[1], ranks[2])[:, None], axis=0)[0],
        components=components(),
        cpm=dict(
            both=cpm(X, y, 0.2, stats.pearsonr, lambda positive, negative: (positive, negative)),
            negative=cpm(X, y, 0.2, stats.pearsonr, lambda positive, negative: (negative,)),
            difference=cpm(X, y, 0.2, stats.spearmanr, lambda positive, negative: (positive - negative,)),
        ),
        gradients=gradients(),
    )
