"""Checks that nibabel reads what voxlearn writes. Run it after a build, with a Python that has nibabel."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.testing import assert_allclose, assert_equal

AFFINE = [[0, -2, 0, 9], [3, 0, 0, -4], [0, 0, 4, 1], [0, 0, 0, 1]]

warnings.simplefilter("error")
with tempfile.TemporaryDirectory() as temporary:
    folder = Path(temporary)
    subprocess.run(["node", Path(__file__).with_name("write-files.js"), folder], check=True)

    for name in ("a.nii", "b.nii.gz", "c.hdr", "version2.nii"):
        img = nib.load(folder / name)
        assert_equal(img.get_fdata().ravel("F"), np.arange(12) / 4)
        assert_equal(img.affine, AFFINE)
        assert_allclose(img.get_qform(), AFFINE, atol=1e-6)

    for encoding in ("ASCII", "Base64Binary", "GZipBase64Binary"):
        assert_equal(nib.load(folder / f"{encoding}.func.gii").agg_data(), ([1, 3, 5], [2, 4, 6.5]))
        mesh = nib.load(folder / f"{encoding}.surf.gii.gz").agg_data(("pointset", "triangle"))
        assert_equal(mesh, ([[0, 0, 0], [1, 0, 0], [0, 1.5, 0]], [[0, 1, 2]]))
    atlas = nib.load(folder / "atlas.label.gii")
    assert_equal((atlas.agg_data(), atlas.labeltable.get_labels_as_dict()), ([4, 4, 0], {4: "a & <b>"}))

    series, scalars = (nib.load(folder / f"a.{kind}.nii") for kind in ("dtseries", "dscalar"))
    assert series.header.get_axis(0) == nib.cifti2.SeriesAxis(0, 0.72, 2)
    assert list(scalars.header.get_axis(0).name) == ["a & b", "<c>"]
    for img in (series, scalars):
        models = img.header.get_axis(1)
        assert_equal(img.get_fdata(), [[1, 2, 3], [4, 5, 6.5]])
        assert_equal((models.vertex, models.voxel[2], models.affine), ([0, 3, -1], [1, 0, 2], AFFINE))
        assert (models.nvertices, models.volume_shape) == ({"CIFTI_STRUCTURE_CORTEX_LEFT": 5}, (2, 2, 3))

print("nibabel reads the NIfTI, GIFTI and CIFTI files that voxlearn writes.")
