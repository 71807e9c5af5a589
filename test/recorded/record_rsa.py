"""What rsatoolbox and SciPy give on the inputs of test/rsa/support.ts."""

from importlib.metadata import version

import numpy as np
from made_up import noise, noise_matrix
from rsatoolbox.data import Dataset, prec_from_residuals, prec_from_unbalanced
from rsatoolbox.inference import boot_noise_ceiling
from rsatoolbox.model import ModelWeighted, fit_regress_nn
from rsatoolbox.rdm import RDMs, calc_rdm, compare
from scipy import stats
from scipy.spatial.distance import pdist

ESTIMATORS = ["diag", "shrinkage_diag", "shrinkage_eye", "full"]
METHODS = ["cosine", "corr", "spearman", "tau-a", "tau-b", "rho-a", "cosine_cov", "corr_cov"]


def patterns(features):
    """Four conditions in three runs, some of them twice in a run, with noise that neighbouring features share."""
    y, runs = np.arange(18) % 4, np.arange(18) // 6
    own = noise_matrix(18, features + 1, 2)
    return 100 + noise_matrix(4, features, 1)[y] + own[:, 1:] * (1 + np.arange(features) % 3) + 2 * own[:, :-1], y, runs


def rdm(X, y, runs, method, **options):
    data = Dataset(X, obs_descriptors=dict(y=y, runs=runs))
    return calc_rdm(data, method, descriptor="y", cv_descriptor="runs", **options).dissimilarities[0]


def distances(features):
    X, y, runs = patterns(features)
    residuals = patterns(features + 1)[0][:, 1:]
    found = {method: rdm(X, y, runs, method) for method in ("correlation", "euclidean", "crossnobis")}
    found["removeMean"] = rdm(X, y, runs, "crossnobis", remove_mean=True)
    for name in ESTIMATORS[: 4 if features < 14 else 3]:
        repeated = prec_from_unbalanced(Dataset(X, obs_descriptors=dict(y=y)), "y", method=name)
        found[name] = dict(
            firstRow=repeated[0],
            mahalanobis=rdm(X, y, runs, "mahalanobis", noise=repeated),
            crossnobis=rdm(X, y, runs, "crossnobis", noise=prec_from_residuals(residuals, dof=15, method=name)),
        )
    return found


def partial(a, b, control):
    left = [x - np.polyval(np.polyfit(control, x, 1), control) for x in (a, b)]
    return np.corrcoef(*left)[0, 1]


def record():
    models = np.array([np.arange(21) % 2, np.arange(21) % 5, 1 + noise(21, 3)])
    subjects = np.round(3 + noise_matrix(5, 21, 4) + 0.6 * models[0] + 0.1 * models[1] - 0.4 * models[2], 1)
    brains, theories = RDMs(subjects), RDMs(models)
    gaps = np.where(np.arange(21) % 8 == 1, np.nan, 0)
    scores = compare(brains, theories, "corr")
    return dict(
        rsatoolbox=version("rsatoolbox"),
        distances={features: distances(features) for features in (6, 30)},
        compare={method: compare(brains, theories, method) for method in METHODS},
        withGaps={method: compare(RDMs(subjects + gaps), RDMs(models + gaps), method) for method in METHODS},
        ceilings={method: boot_noise_ceiling(brains, method) for method in METHODS},
        weights={method: fit_regress_nn(ModelWeighted("all", theories), brains, method) for method in ("cosine", "corr")},
        partial=dict(
            corr=partial(subjects[0], models[0], models[1]),
            spearman=partial(*map(stats.rankdata, (subjects[0], models[0], models[1]))),
        ),
        tests=dict(
            zero=stats.ttest_1samp(scores, 0, alternative="greater").pvalue,
            pairs=[stats.ttest_rel(scores[:, a], scores[:, b]).pvalue for a, b in [(0, 1), (0, 2), (1, 2)]],
            errors=stats.sem(scores),
        ),
        features={name: pdist(noise_matrix(4, 3, 5), name) for name in ("euclidean", "sqeuclidean", "cityblock", "cosine", "correlation")},
    )
