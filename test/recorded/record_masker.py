"""nilearn's NiftiMasker."""

import numpy as np
from made_up import image, noise, python_names, scaling
from nilearn.image import smooth_img
from nilearn.maskers import NiftiMasker
from nilearn.masking import apply_mask

AFFINE = scaling([2, 3, 4])


def record():
    bold = image((9, 4, 3, 10), 100 + 5 * noise(1080) + np.arange(1080) / 100, AFFINE)
    mask = image((9, 4, 3), lambda x, y, z: (x + 2 * y + 3 * z) % 9 == 0, AFFINE)
    runs = [0] * 4 + [1] * 6
    settings = [
        dict(),
        dict(standardize="zscore_sample"),
        dict(standardize="psc"),
        dict(detrend=True),
        dict(detrend=True, standardize="psc", runs=runs),
        dict(detrend=True, standardize=True, runs=runs, smoothingFwhm=4),
        dict(smoothingFwhm=30),
    ]
    signals = [dict(options=each, signals=NiftiMasker(mask, **python_names(each)).fit_transform(bold)) for each in settings]
    for fwhm in ([5, 0, 9], "fast"):
        signals.append(dict(options=dict(smoothingFwhm=fwhm), signals=apply_mask(smooth_img(bold, fwhm), mask)))

    blobs = image((14, 11, 10), lambda x, y, z: 7 + (np.hypot(np.hypot(x - 5, y - 5), z - 5) < 3.7) + ((x > 10) & (y < 3) & (z < 4)))
    masks = [
        dict(maskArgs=each, voxels=np.flatnonzero(NiftiMasker(mask_args=python_names(each)).fit(blobs).mask_img_.get_fdata().ravel("F")))
        for each in (dict(), dict(connected=True), dict(opening=1), dict(opening=2, connected=True, borderSize=1))
    ]
    return dict(signals=signals, masks=masks)
