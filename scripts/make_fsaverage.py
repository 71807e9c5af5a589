"""Writes data/fsaverage5/surfaces.npz from the GIFTI files that nilearn carries. No value is changed."""

from pathlib import Path

import numpy as np
from nilearn.datasets import load_fsaverage, load_fsaverage_data

TARGET = Path(__file__).parent.parent / "data/fsaverage5/surfaces.npz"

meshes = load_fsaverage("fsaverage5")
arrays = dict(faces=meshes.pial.parts["left"].faces.astype(np.int16))
for side in ("left", "right"):
    for name in ("pial", "white_matter", "inflated", "sphere", "flat"):
        mesh = meshes[name].parts[side]
        arrays[f"{name}_{side}"] = mesh.coordinates.astype(np.float32)
        if name == "flat":
            arrays[f"flat_faces_{side}"] = mesh.faces.astype(np.int16)
        else:
            assert np.array_equal(mesh.faces, arrays["faces"])
    for name in ("sulcal", "curvature", "thickness", "area"):
        arrays[f"{name}_{side}"] = load_fsaverage_data("fsaverage5", data_type=name).data.parts[side].astype(np.float32)
np.savez_compressed(TARGET, **{name: np.ascontiguousarray(values) for name, values in arrays.items()})
