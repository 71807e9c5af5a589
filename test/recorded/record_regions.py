"""nilearn's maskers of regions, and its resampling inside a masker."""

import numpy as np
from made_up import head, image, noise, python_names, scaling
from nilearn import maskers

STRATEGIES = ("sum", "mean", "median", "minimum", "maximum", "variance", "standard_deviation")
CASES = [
    *(("NiftiLabelsMasker", dict(labelsImg="atlas", strategy=strategy)) for strategy in STRATEGIES),
    ("NiftiLabelsMasker", dict(labelsImg="atlas", maskImg="mask", smoothingFwhm=9, detrend=True)),
    ("NiftiLabelsMasker", dict(labelsImg="atlas", resamplingTarget="labels")),
    ("NiftiMapsMasker", dict(mapsImg="maps")),
    ("NiftiMapsMasker", dict(mapsImg="maps", maskImg="mask", resamplingTarget="mask", smoothingFwhm=6)),
    ("NiftiMapsMasker", dict(mapsImg="maps", maskImg="mask", resamplingTarget="maps")),
    ("NiftiSpheresMasker", dict(seeds=[[20, 21, 22], [30.5, 30, 14]])),
    ("NiftiSpheresMasker", dict(seeds=[[20, 20, 20], [26, 20, 20]], radius=8, allowOverlap=True, maskImg="mask")),
    ("NiftiMasker", dict(maskImg="spot", smoothingFwhm=8)),
    ("NiftiMasker", dict(maskImg="spot", targetAffine=np.eye(3) * 7.3)),
    ("NiftiMasker", dict(maskImg="spot", highVarianceConfounds=True, standardize="zscore_sample")),
]


def record():
    grid = scaling(5.3, (1.1, 2.1, 0.6))
    images = dict(
        atlas=image((9, 9, 8), lambda x, y, z: (x // 3 + 3 * (y // 5)) * 2, grid),
        maps=image((9, 9, 8, 3), np.maximum(noise(1944, 4), 0), grid),
        mask=image((8, 8, 7), lambda x, y, z: x + y < 11, scaling(6.1, (0.9, 0.7, 1.2))),
        spot=image((9, 9, 8), lambda x, y, z: np.abs(x - 4) + np.abs(y - 3) + np.abs(z - 4) < 2, grid),
    )

    def run(name, options):
        given = {key: images[value] if key.endswith("img") else value for key, value in python_names(options).items()}
        masker = getattr(maskers, name)(**given)
        signals = masker.fit_transform(head())
        can_invert = name != "NiftiSpheresMasker" or "maskImg" in options
        back = masker.inverse_transform(signals[0]).get_fdata().ravel("F")[::17] if can_invert else None
        return dict(name=name, options=options, signals=signals, back=back, names=list(masker.get_feature_names_out()))

    return dict(cases=[run(*case) for case in CASES])
