"""nilearn's decompositions and regions, dual regression by NumPy, and SciPy's linkages under other metrics."""

import numpy as np
from made_up import image, noise, noise_matrix, python_names, scaling
from nilearn.decomposition import CanICA, DictLearning
from nilearn.regions import RegionExtractor
from sklearn.cluster import AgglomerativeClustering
from sklearn.decomposition import sparse_encode
from sklearn.feature_extraction.image import grid_to_graph

SHAPE = (10, 8, 6)
CENTRES = [(2, 2, 1), (7, 2, 4), (4, 6, 3)]
EXTRACTIONS = [
    dict(threshold=0.5, minRegionSize=500),
    dict(threshold=0.3, thresholdingStrategy="img_value", extractor="connected_components", minRegionSize=500),
    dict(threshold=0.3, thresholdingStrategy="img_value", extractor="connected_components", twoSided=True),
    dict(threshold=60, thresholdingStrategy="percentile", smoothingFwhm=9),
]


def blob(shape, centre, width):
    return np.exp(-sum((axis - at) ** 2 for axis, at in zip(np.indices(shape), centre)) / width).ravel("F")


MAPS = np.array([blob(SHAPE, centre, 4) for centre in CENTRES])


def run(seed):
    values = 100 + 3 * noise_matrix(20, 3, seed) @ MAPS + 0.5 * noise_matrix(20, 480, seed + 50)
    return image((*SHAPE, 20), values.ravel(), scaling(4))


def decomposition(kind, **options):
    mask = image(SHAPE, lambda x, y, z: x + y > 0, scaling(4))
    model = kind(mask=mask, n_components=3, standardize="zscore_sample", random_state=0, **options).fit([run(1), run(2)])
    order = model.components_.argmax(1).argsort()
    series = model.transform([run(3)], confounds=[noise_matrix(20, 2, 9)])[0]
    return dict(components=model.components_[order].astype(float).round(4), series=series[:, order], score=model.score([run(3)]), variance=getattr(model, "variance_", None))


def dual_regression():
    X = run(3).get_fdata().reshape(480, 20, order="F")
    series = np.linalg.lstsq(np.c_[MAPS.T, np.ones(480)], X)[0][:3].T
    series -= series.mean(0)
    maps = np.linalg.lstsq(np.c_[series / series.std(0, ddof=1), np.ones(20)], X.T)[0][:3]
    return dict(series=series, maps=maps[:, ::7])


def regions(options):
    shape = (36, 7, 5)
    ridge = blob(shape, (5, 3, 2), 30) + 0.8 * blob(shape, (18, 3, 2), 40)
    pieces = blob(shape, (30, 2, 2), 12) + 0.7 * blob(shape, (3, 4, 1), 9) - blob(shape, (16, 3, 2), 14)
    maps = image((*shape, 2), np.r_[ridge, pieces] + 0.01 * noise(2520), scaling(3))
    model = RegionExtractor(maps, **python_names(options)).fit()
    values = model.regions_img_.get_fdata().reshape(1260, -1, order="F")
    signals = model.transform(image((*shape, 3), noise(3780, 2), scaling(3)))
    return dict(options=options, index=model.index_, sizes=(values != 0).sum(0), sums=values.sum(0), signals=signals)


def linkage(metric, name, connectivity=None):
    tree = AgglomerativeClustering(5, metric=metric, linkage=name, connectivity=connectivity, compute_distances=True, compute_full_tree=True)
    return dict(metric=metric, linkage=name, labels=tree.fit_predict(noise_matrix(30, 5)), distances=tree.distances_)


def record():
    atoms = noise_matrix(4, 6, 2)
    return dict(
        canica=decomposition(CanICA),
        withoutCca=decomposition(CanICA, do_cca=False, threshold=None, smoothing_fwhm=None),
        dictionary=decomposition(DictLearning, alpha=2),
        codes=sparse_encode(noise_matrix(9, 6), atoms, algorithm="lasso_lars", alpha=0.3),
        dualRegression=dual_regression(),
        regions=[regions(options) for options in EXTRACTIONS],
        linkages=[linkage("correlation", "average"), linkage("cosine", "complete"), linkage("manhattan", "single")],
        connected=linkage("cosine", "complete", grid_to_graph(5, 3, 2)),
    )
