"""Each alignment method by SciPy, scikit-learn and POT."""

import numpy as np
import ot
from made_up import noise_matrix
from scipy.linalg import svd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import pearsonr
from sklearn.linear_model import RidgeCV
from sklearn.metrics import r2_score
from sklearn.model_selection import LeaveOneGroupOut

ALPHAS = np.geomspace(0.05, 50, 13)
SHAPES = dict(tall=(30, 9), wide=(13, 21))


def viewer(samples, voxels, seed):
    """Three shared time courses in a mixture of the subject's own, with noise. As in test/support/viewers.ts."""
    return noise_matrix(samples, 3, 50) @ noise_matrix(3, voxels, 60 + seed) + 0.5 * noise_matrix(samples, voxels, seed) + 0.2


def rotation(source, target, scaling=True):
    left, values, right = svd(source.T @ target)
    rank = min(*source.shape, target.shape[1])
    return left[:, :rank] @ right[:rank] * (values.sum() / np.square(source).sum() if scaling else 1)


def ridge(source, target, new, **options):
    model = RidgeCV(ALPHAS, scoring="r2", **options).fit(source, target)
    return dict(alpha=model.alpha_, aligned=model.predict(new))


def left_out_alpha(source, target):
    """By brute force: the best R² of the predictions of each sample from all others."""
    def score(alpha):
        rest = [np.delete(np.arange(len(source)), sample) for sample in range(len(source))]
        predicted = [RidgeCV([alpha]).fit(source[own], target[own]).predict(source[[sample]])[0] for sample, own in enumerate(rest)]
        return r2_score(target, predicted)

    return max(ALPHAS, key=score)


def plan(cost, reg, rho=np.inf):
    mass = np.full(len(cost), 1 / len(cost))
    if np.isinf(rho):
        weights = ot.sinkhorn(mass, mass, cost, reg, numItermax=200_000, stopThr=1e-12) * len(cost)
        assert abs(weights.sum(0) - 1).max() < 1e-8, f"POT has not converged at reg {reg}"
        return weights
    return ot.sinkhorn_unbalanced(mass, mass, cost, reg, rho, numItermax=200_000, stopThr=1e-13) * len(cost)


def methods(samples, voxels):
    source, target, new = viewer(samples, voxels, 1), viewer(samples, voxels, 2), noise_matrix(2, voxels, 9)
    distances, places = cdist(source.T, target.T), np.arange(voxels)
    squares, banded = distances**2 / (distances**2).max(), np.where(abs(places - places[:, None]) <= 2, distances, 1e4)
    runs = list(LeaveOneGroupOut().split(source, groups=np.arange(samples) % 3))
    return dict(
        procrustes=new @ rotation(source, target),
        unscaled=new @ rotation(source, target, False),
        raw=new @ rotation(1000 + 10 * source, 1000 + 10 * target),
        ridge=ridge(source, target, new, cv=4),
        ridgeByRun=ridge(source, target, new, cv=runs),
        leftOutAlpha=left_out_alpha(source, target),
        transport={reg: new @ plan(squares, reg) for reg in (0.1, 0.02)},
        exactTransport=linear_sum_assignment(squares)[1],
        sparse=[
            dict(reg=reg, rho=None if np.isinf(rho) else rho, full=new @ plan(distances, reg, rho), banded=new @ plan(banded, reg, rho))
            for reg, rho in ((1, np.inf), (0.2, np.inf), (0.5, 2), (0.05, 1), (0.2, 100))
        ],
        permutation=linear_sum_assignment(distances)[1],
        scales=(source * target).sum(0) / (source**2).sum(0),
        shared=new @ rotation(source, target[:, :4], False),
    )


def template(subjects, labels, iterations, is_scaled):
    def average(parts):
        mean = np.mean(parts, axis=0)
        return mean * np.mean([np.linalg.norm(part) for part in parts]) / np.linalg.norm(mean) if is_scaled else mean

    result = average(subjects)
    for _ in range(iterations):
        aligned = [np.empty_like(subject) for subject in subjects]
        for subject, out in zip(subjects, aligned):
            for inside in (labels == label for label in np.unique(labels)):
                out[:, inside] = subject[:, inside] @ rotation(subject[:, inside], result[:, inside])
        result = average(aligned)
    return result[:2]


def record():
    subjects, truth = [viewer(12, 54, seed) for seed in (1, 2, 3)], viewer(12, 6, 1)
    predicted = truth + noise_matrix(12, 6, 4) * np.arange(6) / 2
    return dict(
        alphas=ALPHAS,
        **{name: methods(*shape) for name, shape in SHAPES.items()},
        templates=[
            dict(parcels=parcels, nIter=iterations, scaleTemplate=is_scaled, rows=template(subjects, np.arange(54) % parcels, iterations, is_scaled))
            for parcels, iterations, is_scaled in ((2, 0, True), (2, 2, False), (18, 3, False), (18, 2, True))
        ],
        scores=dict(
            R2=r2_score(truth, predicted, multioutput="raw_values"),
            corr=pearsonr(truth, predicted).statistic,
            n_reconstruction_err=1 - ((truth - predicted) ** 2).sum(0) / (truth**2).sum(0),
        ),
    )
