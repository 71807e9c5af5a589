"""nilearn's signal cleaning."""

import numpy as np
from made_up import noise_matrix, python_names
from nilearn.signal import clean, high_variance_confounds

KEPT = [time for time in range(80) if time not in (0, 1, 17, 18, 30, 76)]
CASES = [
    dict(),
    dict(confounds=True, detrend=False, standardize="psc"),
    dict(lowPass=0.1, tr=2, detrend=False, standardize=None),
    dict(highPass=0.01, tr=2, detrend=False, standardize="psc"),
    dict(lowPass=0.08, highPass=0.009, tr=0.72, confounds=True),
    dict(lowPass=0.1, highPass=0.01, tr=2, confounds=True, sampleMask=KEPT),
    dict(lowPass=0.1, tr=2, sampleMask=KEPT, extrapolate=True, standardize=None),
    dict(confounds=True, sampleMask=KEPT),
    dict(filter="cosine", highPass=0.01, tr=2, confounds=True, sampleMask=KEPT, detrend=False, standardize=None),
    dict(lowPass=0.1, highPass=0.01, tr=2, butterworthOrder=2, butterworthPadtype="even"),
    dict(highPass=0.02, tr=2, butterworthOrder=4, butterworthPadtype="constant", butterworthPadlen=50),
    dict(lowPass=0.1, tr=2, butterworthOrder=1, butterworthPadtype=None),
    dict(runs=[0] * 38 + [1] * 42, highPass=0.02, tr=2, confounds=True),
]


def run(options):
    given = {name.replace("butterworth_", "butterworth__"): value for name, value in python_names(options).items()}
    given |= {name: np.array(given[name]) for name in ("runs", "sample_mask") if name in given}
    given["confounds"] = noise_matrix(80, 4, 2) if options.get("confounds") else None
    return clean(100 + noise_matrix(80, 3) + np.arange(80)[:, None] / 40, **given)


def record():
    wide = 50 + noise_matrix(20, 400)
    return dict(
        cases=[dict(options=options, signals=run(options)) for options in CASES],
        highVariance=[
            dict(options=options, confounds=high_variance_confounds(wide, **python_names(options)))
            for options in (dict(), dict(nConfounds=2, percentile=10, detrend=False))
        ],
    )
