"""Exact familywise p-values of a small group, from every sign flip or permutation, with SciPy and by definition."""

from itertools import permutations, product

import numpy as np
from scipy import linalg, ndimage, stats

from made_up import noise, noise_matrix

SHAPE = (4, 3)
ONES, AGE, SCORE = np.ones(6), 1 + noise(6, 2), noise(6, 3)
PAIRS = [0, 0, 1, 1, 2, 2]
SITES = [0, 0, 0, 1, 1, 1]
# A weak positive effect in the first row of voxels, and a stronger negative one in the last.
DATA = noise_matrix(6, 12, 5) + np.repeat([0.7, 0, -1.1], 4) + np.outer(SCORE, np.repeat([0, 1.5, 0], 4))
CASES = dict(
    mean=([ONES], 1, dict()),
    twoSided=([ONES], 1, dict(twoSidedTest=True)),
    meanBesideCovariate=([ONES, AGE], 1, dict(twoSidedTest=True)),
    flippedPairs=([ONES], 1, dict(groups=PAIRS)),
    withinSites=([SCORE, AGE, ONES], 1, dict(groups=SITES, exchange="permute")),
    f=([SCORE, AGE, ONES], 2, dict(twoSidedTest=True, exchange="permute")),
)


def residuals(design, data):
    return data - design @ linalg.pinv(design) @ data if design.size else data


def statistic(design, effects, data):
    """The t of the design's first column, or the F of its first `effects`."""
    full, reduced = ((residuals(columns, data) ** 2).sum(0) for columns in (design, design[:, effects:]))
    f = (reduced - full) / effects / (full / (len(design) - design.shape[1]))
    return f if effects > 1 else np.sign(linalg.pinv(design)[0] @ data) * np.sqrt(f)


def cluster_sums(stat, height, signs, weights):
    """For each voxel, the sum of `weights` over its cluster."""
    sums = np.zeros(stat.size)
    for sign in signs:
        labels = ndimage.label((sign * stat > height).reshape(SHAPE, order="F"))[0].ravel("F")
        sums += np.where(labels > 0, np.bincount(labels, weights)[labels], 0)
    return sums


def measures(stat, height, signs):
    t, ones = np.max([sign * stat for sign in signs], axis=0), np.ones(stat.size)
    levels = max(t.max(), 0) * np.arange(1, 101) / 100
    return dict(
        t=t,
        size=cluster_sums(stat, height, signs, ones),
        mass=cluster_sums(stat, height, signs, np.abs(stat) - height),
        tfce=sum(np.sqrt(cluster_sums(stat, level * (1 - 1e-12), signs, ones)) * level**2 for level in levels),
    )


def rearrangements(data, options):
    if options.get("exchange") == "permute":
        blocks = np.array(options.get("groups", ONES))
        return [data[list(order)] for order in permutations(range(6)) if (blocks[list(order)] == blocks).all()]
    blocks = options.get("groups", list(range(6)))
    return [np.array(signs)[blocks, None] * data for signs in product([1, -1], repeat=max(blocks) + 1)]


def exact(name, columns, effects, options):
    design, signs = np.transpose(columns), [1, -1] if options.get("twoSidedTest") else [1]
    dof = 6 - len(columns)
    height = stats.f.isf(0.2, effects, dof) if effects > 1 else stats.t.isf(0.2 / len(signs), dof)
    # Freedman and Lane: what is rearranged is the residuals on the untested columns.
    every = rearrangements(residuals(design[:, effects:], DATA), options)
    observed, *nulls = (measures(statistic(design, effects, data), height, signs) for data in [DATA, *every])
    p = {
        key: np.mean([null[key].max() >= values - 1e-9 * np.abs(values) for null in nulls], axis=0)
        for key, values in observed.items()
    }
    options = dict(options, designMatrix=design, secondLevelContrast=np.eye(len(columns))[:effects], threshold=0.2)
    return dict(name=name, options=options, observed=observed, p=p)


def record():
    return dict(data=DATA.ravel(), cases=[exact(name, *case) for name, case in CASES.items()])
