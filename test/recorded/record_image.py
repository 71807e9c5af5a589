"""nilearn's operations on images, and its masks."""

import numpy as np
from made_up import head, image, noise, python_names, scaling
from nilearn import image as operations
from nilearn import masking
from nilearn.regions import connected_label_regions

TARGETS = [
    dict(targetAffine=np.diag([3.0, 3, 3])),
    dict(targetAffine=[[2.9, -0.7, 0], [0.7, 2.9, 0], [0, 0, 3.1]]),
    dict(targetAffine=scaling([1.3, 2.7, 3.1], (-2.2, -5.5, 1.4)), targetShape=[9, 4, 3], fillValue=1),
    dict(targetAffine=[[0, 3.3, 0.2, -3.1], [3.1, 0, 0, -3.3], [0, 0, 2.9, 2.2], [0, 0, 0, 1]]),
]
THRESHOLDS = [
    dict(threshold=2),
    dict(threshold="80%"),
    dict(threshold=-1, twoSided=False),
    dict(threshold="30%", twoSided=False),
    dict(threshold=2.5, clusterThreshold=3),
]


def voxels(mask):
    return np.flatnonzero(mask.get_fdata().ravel("F"))


def record():
    values, affine = 5 * noise(210), scaling([-2, 2, 2], (8, -4, 2))
    volume, holed = image((7, 6, 5), values, affine), image((7, 6, 5), np.where(np.arange(210) % 37 < 3, np.nan, values), affine)
    resampled = [
        dict(options=options, holes=source is holed, image=operations.resample_img(source, **python_names(options)))
        for source, targets in ((volume, TARGETS), (holed, TARGETS[1:3]))
        for target in targets
        for options in (dict(target, interpolation=kind) for kind in ("nearest", "linear", "continuous"))
    ]
    parcels = image((7, 6, 5), np.floor(values / 2) % 3, affine)
    runs = [head(seed=1), head(seed=2, shift=2)]
    return dict(
        resampled=resampled,
        thresholded=[dict(options=each, image=operations.threshold_img(volume, **python_names(each))) for each in THRESHOLDS],
        largest=operations.largest_connected_component_img(operations.threshold_img(volume, 3.5)),
        pieces=[
            dict(options=each, image=connected_label_regions(parcels, **python_names(each)))
            for each in (dict(), dict(connectDiag=False, minSize=16))
        ],
        epi=[
            dict(options=each, voxels=voxels(masking.compute_epi_mask(runs[0], **python_names(each))))
            for each in (dict(), dict(opening=False, connected=False), dict(opening=1, lowerCutoff=0.8, upperCutoff=0.95))
        ],
        multiEpi=[dict(threshold=each, voxels=voxels(masking.compute_multi_epi_mask(runs, threshold=each))) for each in (0, 0.5)],
        brain={
            kind: voxels(masking.compute_brain_mask(image((15, 18, 15), np.zeros(4050), scaling(12, (-84, -120, -72))), mask_type=kind, opening=False))
            for kind in ("whole-brain", "gm", "wm")
        },
    )
