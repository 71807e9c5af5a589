"""The studies of study-jobs.js as a loop on nilearn, with a subject on each core.

Only one round of subjects is run, and of a searchlight a tenth of the centres. Each job gives the share of the whole time
that this took, by which it is scaled up. The test across subjects is run in full.
"""

import os
import time

import numpy as np
from joblib import Parallel, delayed
from nilearn.decoding import Decoder, SearchLight
from nilearn.glm.first_level import FirstLevelModel, first_level_from_bids
from nilearn.image import index_img
from nilearn.interfaces.fmriprep import load_confounds
from nilearn.maskers import NiftiMasker
from nilearn.mass_univariate import permuted_ols
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

SUBJECTS = 12
CENTRE_STEP = 10


def trial_maps(label):
    """A fitted masker, trials × voxels z-scored within each run, and the label and the run of each trial."""
    found = first_level_from_bids("study12", "objects", sub_labels=[label], derivatives_folder="derivatives/fmriprep", slice_time_ref=None)
    (model,), (paths,), (tables,) = found[:3]
    masker = NiftiMasker(paths[0].replace("preproc_bold", "brain_mask"), standardize=None).fit()
    rows, y, runs = [], [], []
    for run, (path, events) in enumerate(zip(paths, tables)):
        confounds, kept = load_confounds(path, strategy=("motion", "wm_csf"), motion="basic")
        names = [f"trial{trial}" for trial in range(len(events))]
        glm = FirstLevelModel(t_r=model.t_r, slice_time_ref=model.slice_time_ref, mask_img=masker.mask_img_)
        glm.fit(path, events.assign(trial_type=names), confounds, None if kept is None else [kept])
        effects = masker.transform([glm.compute_contrast(name, output_type="effect_size") for name in names])
        rows.append((effects - effects.mean(0)) / effects.std(0, ddof=1))
        y += list(events.trial_type)
        runs += [run] * len(names)
    return masker, np.vstack(rows), np.array(y), np.array(runs)


def whole_mask(masker, X, y, runs):
    imgs, scores = masker.inverse_transform(X), []
    for train, test in LeaveOneGroupOut().split(X, y, runs):
        decoder = Decoder(mask=masker.mask_img_, cv=LeaveOneGroupOut()).fit(index_img(imgs, train), y[train], groups=runs[train])
        scores.append(np.mean(decoder.predict(index_img(imgs, test)) == y[test]))
    Decoder(mask=masker.mask_img_, cv=LeaveOneGroupOut()).fit(imgs, y, groups=runs)
    return np.array([np.mean(scores)])


def regions(masker, X, y, runs):
    labels = masker.transform("study_atlas.nii.gz").ravel()
    model, test = make_pipeline(StandardScaler(), LinearSVC()), dict(groups=runs, cv=LeaveOneGroupOut(), scoring="balanced_accuracy")
    return np.array([cross_val_score(model, X[:, labels == label], y, **test).mean() for label in np.unique(labels)])


def searchlight(masker, X, y, runs):
    centres = masker.inverse_transform((np.arange(X.shape[1]) % CENTRE_STEP == 0).astype(np.int8))
    light = SearchLight(masker.mask_img_, centres, radius=6, cv=LeaveOneGroupOut(), scoring="balanced_accuracy")
    return np.tile(light.fit(masker.inverse_transform(X), y, groups=runs).masked_scores_, CENTRE_STEP)


def subject(label, decode):
    """The scores, and the seconds of the trial maps and of the decoding."""
    start = time.perf_counter()
    trials = trial_maps(label)
    middle = time.perf_counter()
    return decode(*trials), middle - start, time.perf_counter() - middle


def study(decode, step=1):
    start, cores = time.perf_counter(), min(SUBJECTS, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    done = Parallel(cores)(delayed(subject)(f"{index + 1:02}", decode) for index in range(cores))
    scores = np.array([done[index % cores][0] for index in range(SUBJECTS)])
    permuted_ols(np.ones((SUBJECTS, 1)), scores - 0.5, model_intercept=False, n_perm=10_000, two_sided_test=False, n_jobs=-1)
    maps, decoding = np.mean([seconds for _, *seconds in done], axis=0)
    took = time.perf_counter() - start
    return [], took / (took - maps - decoding + SUBJECTS / cores * (maps + step * decoding))


JOBS = dict(
    study_mask=lambda: study(whole_mask),
    study_regions=lambda: study(regions),
    study_searchlight=lambda: study(searchlight, CENTRE_STEP),
)
