"""Runs nilearn's side of one job of jobs.js, and prints its time and this process's peak memory as JSON."""

import json
import os
import resource
import sys
import time
import warnings

import alignment_peer
import numpy as np
import pandas as pd
import study_peer
from nilearn.connectome import ConnectivityMeasure, GroupSparseCovariance, GroupSparseCovarianceCV
from nilearn.decoding import Decoder, DecoderRegressor, SearchLight
from nilearn.glm.first_level import FirstLevelModel
from nilearn.glm.second_level import non_parametric_inference
from nilearn.image import index_img, load_img
from nilearn.mass_univariate import permuted_ols
from nilearn.maskers import MultiNiftiLabelsMasker, NiftiLabelsMasker, NiftiMapsMasker, NiftiMasker
from nilearn.decomposition import CanICA, DictLearning
from nilearn.regions import Parcellations
from sklearn.covariance import GraphicalLasso
from sklearn.linear_model import RidgeCV
from sklearn.metrics import r2_score
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.utils.parallel import Parallel, delayed


def table(name):
    return pd.read_csv(f"{name}.tsv", sep="\t")


def decode(task, estimator="svc"):
    decoder = Decoder(estimator, mask="task_mask.nii.gz", cv=LeaveOneGroupOut(), n_jobs=-1)
    return decoder.fit(f"{task}.nii.gz", table(task).label, groups=table(task).run).coef_


def decode_outer_fold():
    """One outer fold of the nested score. Gives no values to compare, and the share of the work done."""
    y, runs = table("task8").label.to_numpy(str), table("task8").run.to_numpy()
    bold, held = load_img("task8.nii.gz"), runs == runs[0]
    decoder = Decoder(mask="task_mask.nii.gz", cv=LeaveOneGroupOut(), n_jobs=-1)
    decoder.fit(index_img(bold, ~held), y[~held], groups=runs[~held]).predict(index_img(bold, held))
    return [], 1 / len(np.unique(runs))


def draw(name):
    """Of the map that voxlearn's side has written. As there, the plotting code is loaded within the time."""
    from nilearn import plotting

    getattr(plotting, name)("map.nii.gz", threshold=3).savefig("peer.png", dpi=300)
    return []


def regress(estimator, **options):
    decoder = DecoderRegressor(estimator, mask="task_mask.nii.gz", n_jobs=-1, **options)
    return decoder.fit("task2.nii.gz", table("values").value.to_numpy()).coef_


def search():
    light = SearchLight("task_mask.nii.gz", "slab.nii.gz", radius=8, cv=GroupKFold(4), n_jobs=-1)
    return light.fit("clean2.nii.gz", table("task2").label.to_numpy(str), groups=table("task2").run).masked_scores_


def nested_accuracy(y, runs):
    bold, scores = load_img("task2.nii.gz"), []
    for run in np.unique(runs):
        held = runs == run
        decoder = Decoder(mask="region.nii.gz", cv=LeaveOneGroupOut()).fit(index_img(bold, ~held), y[~held], groups=runs[~held])
        scores.append(np.mean(decoder.predict(index_img(bold, held)) == y[held]))
    return np.mean(scores)


def permute():
    """The real labels and some shuffles within runs, one to a core. Gives the real score, and the share of the work done."""
    (y, runs), rng = (table("task2").label.to_numpy(str), table("task2").run.to_numpy()), np.random.default_rng(0)
    done, wanted = (2, 21) if size == "small" else (20, 1001)
    labels = [y] + [y[np.lexsort((rng.random(len(y)), runs))] for _ in range(done - 1)]
    return Parallel(n_jobs=-1)(delayed(nested_accuracy)(shuffled, runs) for shuffled in labels)[0], done / wanted


def encode():
    X, Y = table("features").to_numpy(), NiftiMasker("task_mask.nii.gz").fit_transform("clean2.nii.gz")
    model = RidgeCV([0.1, 1, 10, 100, 1e3, 1e4], alpha_per_target=True).fit(X, Y)
    return r2_score(Y, cross_val_predict(model, X, Y), multioutput="raw_values")


def series(subjects=100, max_regions=None):
    values = np.fromfile("series.bin")
    return list(values[2:].reshape(-1, *values[:2].astype(int))[:subjects, :, :max_regions])


def connect(kind, subjects=100, **options):
    return ConnectivityMeasure(kind=kind, vectorize=True, **options).fit_transform(series(subjects))


def compare_edges():
    vectors, subjects = connect("correlation", discard_diagonal=True), np.arange(100.0)[:, None]
    return permuted_ols(subjects % 2, vectors, np.sin(subjects), n_perm=5000, n_jobs=-1)["t"]


def mask(masker, imgs="rest.nii.gz", **given):
    return masker.set_params(detrend=True, standardize="zscore_sample").fit_transform(imgs, **given)


def parcellate(method, count):
    count = 20 if size == "small" else count
    return Parcellations(method, n_parcels=count, mask="rest_mask.nii.gz", standardize="zscore_sample").fit("rest.nii.gz")


def decompose(kind, **options):
    return kind(mask="rest_mask.nii.gz", standardize="zscore_sample", random_state=0, n_jobs=-1, **options).fit(["rest.nii.gz"] * 4)


def explained_by(model):
    if not isinstance(model, Parcellations):
        return model.score(["rest.nii.gz"])
    signals = model.masker_.transform("rest.nii.gz")
    labels = model.labels_img_.get_fdata()[model.mask_img_.get_fdata() > 0]
    means = pd.DataFrame(signals.T, dtype=float).groupby(labels).transform("mean").to_numpy()
    return np.square(means).sum() / np.square(signals, dtype=float).sum()


def first_level():
    trials = np.arange(6 if size == "small" else 38)
    events = pd.DataFrame(dict(onset=10.0 + 15 * trials, duration=6.0, trial_type=np.where(trials % 2, "right", "left")))
    model = FirstLevelModel(t_r=2, mask_img="rest_mask.nii.gz", smoothing_fwhm=6)
    model.fit("rest.nii.gz", events, pd.read_csv("confounds.csv"))
    return model.compute_contrast("left - right").get_fdata().ravel("F")


def group_clusters():
    group = load_img("group.nii.gz")
    maps = non_parametric_inference(
        [index_img(group, subject) for subject in range(30)],
        design_matrix=pd.DataFrame(dict(intercept=np.ones(30))),
        mask="rest_mask.nii.gz",
        n_perm=20 if size == "small" else 500,
        threshold=0.001,
        n_jobs=-1,
    )
    return maps["t"].get_fdata().ravel("F")


JOBS = dict(
    group_sparse=lambda: GroupSparseCovariance(0.05).fit(series(20)).precisions_[..., 0],
    group_sparse_cv=lambda: GroupSparseCovarianceCV(n_jobs=-1).fit(series(5, 20)).precisions_[..., 0],
    graphical_lasso=lambda: connect("precision", 10, cov_estimator=GraphicalLasso(0.2)),
    correlation=lambda: connect("correlation"),
    tangent=lambda: connect("tangent"),
    edge_permutations=compare_edges,
    first_level=first_level,
    group_clusters=group_clusters,
    clean_voxels=lambda: mask(
        NiftiMasker("rest_mask.nii.gz", smoothing_fwhm=6, low_pass=0.1, high_pass=0.01, t_r=2), confounds="confounds.csv"
    ),
    resample_voxels=lambda: mask(NiftiMasker("rest_mask.nii.gz", target_affine=np.eye(3) * 4.1)),
    atlas_signals=lambda: mask(NiftiLabelsMasker("rest_atlas.nii.gz")),
    map_signals=lambda: mask(NiftiMapsMasker("rest_maps.nii.gz")),
    atlas_8_subjects=lambda: mask(MultiNiftiLabelsMasker("rest_atlas.nii.gz", n_jobs=-1), ["rest.nii.gz"] * 8)[-1],
    svc_2_classes=lambda: decode("task2"),
    svc_8_classes=lambda: decode("task8"),
    svc_8_classes_nested=decode_outer_fold,
    stat_map_png=lambda: draw("plot_stat_map"),
    glass_brain_png=lambda: draw("plot_glass_brain"),
    svc_l1_2_classes=lambda: decode("task2", "svc_l1"),
    logistic_2_classes=lambda: decode("task2", "logistic"),
    ridge_8_classes=lambda: decode("task8", "ridge_classifier"),
    svr=lambda: regress("svr"),
    # nilearn 0.14 asks for its 30 alphas by a name that scikit-learn 1.9 has dropped.
    lasso=lambda: regress("lasso", param_grid={}, estimator_args=dict(alphas=30)),
    searchlight_slab=search,
    permutations=permute,
    encoder_ridge=encode,
    **alignment_peer.JOBS,
    canica_20=lambda: decompose(CanICA),
    dictionary_20=lambda: decompose(DictLearning, alpha=1 if size == "small" else 10),
    **study_peer.JOBS,
    ward_1000=lambda: parcellate("ward", 1000),
    rena_5000=lambda: parcellate("rena", 5000),
    kmeans_200=lambda: parcellate("kmeans", 200),
    hierarchical_kmeans_200=lambda: parcellate("hierarchical_kmeans", 200),
)

name, folder, size = sys.argv[1:]
os.chdir(folder)
os.environ["PYTHONWARNINGS"] = "ignore"
warnings.simplefilter("ignore")

start = time.perf_counter()
result = JOBS[name]()
result, share = result if isinstance(result, tuple) else (result, 1)
seconds = (time.perf_counter() - start) / share
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
explained = explained_by(result) if isinstance(result, (Parcellations, CanICA, DictLearning)) else None
values = np.ravel(explained or result)
sample = values[:: len(values) // 5000 | 1].tolist()
print(json.dumps(dict(seconds=seconds, bytes=peak, sample=sample, explained=explained)))
