"""Runs nilearn's side of one job of jobs.js, and prints its time and this process's peak memory as JSON."""

import json
import os
import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd
from nilearn.decoding import Decoder
from nilearn.maskers import MultiNiftiLabelsMasker, NiftiLabelsMasker, NiftiMapsMasker, NiftiMasker
from sklearn.model_selection import LeaveOneGroupOut


def decode(task):
    rows = pd.read_csv(f"{task}.tsv", sep="\t")
    decoder = Decoder(mask="task_mask.nii.gz", cv=LeaveOneGroupOut(), n_jobs=-1)
    return decoder.fit(f"{task}.nii.gz", rows.label, groups=rows.run).coef_


def mask(masker, imgs="rest.nii.gz", **given):
    return masker.set_params(detrend=True, standardize="zscore_sample").fit_transform(imgs, **given)


JOBS = dict(
    clean_voxels=lambda: mask(
        NiftiMasker("rest_mask.nii.gz", smoothing_fwhm=6, low_pass=0.1, high_pass=0.01, t_r=2), confounds="confounds.csv"
    ),
    resample_voxels=lambda: mask(NiftiMasker("rest_mask.nii.gz", target_affine=np.eye(3) * 4.1)),
    atlas_signals=lambda: mask(NiftiLabelsMasker("rest_atlas.nii.gz")),
    map_signals=lambda: mask(NiftiMapsMasker("rest_maps.nii.gz")),
    atlas_8_subjects=lambda: mask(MultiNiftiLabelsMasker("rest_atlas.nii.gz", n_jobs=-1), ["rest.nii.gz"] * 8)[-1],
    svc_2_classes=lambda: decode("task2"),
    svc_8_classes=lambda: decode("task8"),
)

name, folder = sys.argv[1:]
os.chdir(folder)
os.environ["PYTHONWARNINGS"] = "ignore"
warnings.simplefilter("ignore")

start = time.perf_counter()
result = JOBS[name]()
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
values = np.ravel(result)
sample = values[:: len(values) // 5000 | 1].tolist()
print(json.dumps(dict(seconds=seconds, bytes=peak, sample=sample)))
