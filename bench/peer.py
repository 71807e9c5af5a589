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
from nilearn.maskers import NiftiMasker
from sklearn.model_selection import LeaveOneGroupOut


def decode(task):
    rows = pd.read_csv(f"{task}.tsv", sep="\t")
    decoder = Decoder(mask="task_mask.nii.gz", cv=LeaveOneGroupOut(), n_jobs=-1)
    return decoder.fit(f"{task}.nii.gz", rows.label, groups=rows.run).coef_


JOBS = dict(
    smooth_and_detrend=lambda: NiftiMasker(
        "task_mask.nii.gz", smoothing_fwhm=6, detrend=True, standardize="zscore_sample"
    ).fit_transform("task8.nii.gz"),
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
print(json.dumps(dict(seconds=seconds, bytes=peak, norm=np.linalg.norm(result.astype(float)))))
