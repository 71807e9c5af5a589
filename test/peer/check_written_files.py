"""Checks that nibabel reads what voxlearn writes, and Connectome Workbench too if wb_command is on the PATH.

Run it after a build, with a Python that has nibabel.
"""

import re
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.testing import assert_allclose, assert_equal

AFFINE = [[0, -2, 0, 9], [3, 0, 0, -4], [0, 0, 4, 1], [0, 0, 0, 1]]
PARCELS = ["2", 'V1 & "<é>"']
LEFT = "CIFTI_STRUCTURE_CORTEX_LEFT"


def check_with_nibabel(folder):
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
    assert_equal((atlas.agg_data(), atlas.labeltable.get_labels_as_dict()), ([4, 4, 0], {4: "a & <b>", 0: "???"}))

    series, scalars = (nib.load(folder / f"a.{kind}.nii") for kind in ("dtseries", "dscalar"))
    assert series.header.get_axis(0) == nib.cifti2.SeriesAxis(0, 0.72, 2)
    assert list(scalars.header.get_axis(0).name) == ["a & b", "<c>"]
    for img in (series, scalars):
        models = img.header.get_axis(1)
        assert_equal(img.get_fdata(), [[1, 2, 3], [4, 5, 6.5]])
        assert_equal((models.vertex, models.voxel[2], models.affine), ([0, 3, -1], [1, 0, 2], AFFINE))
        assert (models.nvertices, models.volume_shape) == ({"CIFTI_STRUCTURE_CORTEX_LEFT": 5}, (2, 2, 3))

    for name, dtype, step in (("float.mgz", ">f4", 0.25), ("short.mgh", ">i2", -1)):
        img = nib.load(folder / name)
        assert (img.shape, img.get_data_dtype(), img.header["tr"]) == ((3, 2, 1, 2), dtype, 720)
        assert_equal(img.get_fdata().ravel("F"), np.arange(12) * step + 0.0)
        assert_allclose(img.affine, AFFINE, atol=1e-6)

    run = nib.load(folder / "run.func.gii")
    assert_equal(run.agg_data(), [[1, 2], [3, 4], [5, 6]])
    assert (run.meta["AnatomicalStructurePrimary"], run.darrays[0].meta["TimeStep"]) == ("CortexRight", "720")
    assert [array.meta["Name"] for array in nib.load(folder / "named.shape.gii").darrays] == ["depth", "a & b"]
    unnamed = nib.load(folder / "unnamed.label.gii")
    assert (unnamed.agg_data().dtype, unnamed.labeltable.get_labels_as_dict()) == ("int32", {0: "???", 1: "1", 2: "2"})

    atlas = nib.load(folder / "a.dlabel.nii")
    assert_equal(atlas.get_fdata(), [[7, 2, 7]])
    assert atlas.header.get_axis(0).label[0][7] == (PARCELS[1], (1, 0, 0, 1))
    means = [[2, 2], [5, 5.25]]
    for kind, intent, values in (("ptseries", 3004, means), ("pscalar", 3008, means), ("pconn", 3003, [[1, 0.25], [0.5, 1]])):
        img = nib.load(folder / f"a.{kind}.nii")
        rows, parcels = (img.header.get_axis(axis) for axis in (0, 1))
        assert_equal((img.get_fdata(), img.nifti_header["intent_code"]), (values, intent))
        assert_equal((list(parcels.name), parcels.voxels[1], parcels.affine), (PARCELS, [[1, 0, 2]], AFFINE))
        assert ([list(vertices[LEFT]) for vertices in parcels.vertices], parcels.nvertices) == ([[3], [0]], {LEFT: 5})
        timing, names = nib.cifti2.SeriesAxis(0, 0.72, 2), nib.cifti2.ScalarAxis(["a & b", "<c>"])
        assert rows == dict(ptseries=timing, pscalar=names, pconn=parcels)[kind]


def check_with_workbench(folder):
    def workbench(*arguments):
        done = subprocess.run(["wb_command", *arguments], cwd=folder, capture_output=True, encoding="utf8")
        # It warns, without failing, of a file whose ending or intent does not suit its content.
        assert done.returncode == 0 and "WARNING" not in done.stderr, (arguments, done.stderr)
        return re.sub(r"[ \t]+", " ", done.stdout)

    facts = {
        "run.func.gii": ["Type: Metric", "Structure: CortexRight", "Number of Maps: 2"],
        "named.shape.gii": ["Type: Metric", "depth", "a & b"],
        "atlas.label.gii": ["Type: Label", "Structure: CortexLeft", "a & <b>"],
        "unnamed.label.gii": ["Type: Label", "Structure: CortexRight"],
        "inflated.surf.gii": ["Structure: CortexRight", "Surface Type (Primary): Inflated"],
        "a.dtseries.nii": ["Dense Data Series", "Map Interval Step: 0.720"],
        "a.dscalar.nii": ["Dense Scalar", "<c>"],
        "a.dlabel.nii": ["Dense Label", "V1 & "],
        "a.ptseries.nii": ["Parcel Series", "Map Interval Step: 0.720", "V1 & "],
        "a.pscalar.nii": ["Parcel Scalar", "<c>", "V1 & "],
        "a.pconn.nii": ["CIFTI - Parcel", "V1 & "],
    }
    for name, expected in facts.items():
        told = workbench("-file-information", name)
        assert all(fact in told for fact in expected), (name, told)

    # Arithmetic on two files is refused unless their parcels and their timing are the same.
    workbench("-cifti-parcellate", "a.dtseries.nii", "a.dlabel.nii", "COLUMN", "peer.ptseries.nii")
    inputs = ["-var", "ours", "a.ptseries.nii", "-var", "peer", "peer.ptseries.nii"]
    workbench("-cifti-math", "ours - peer", "difference.ptseries.nii", *inputs)
    assert_equal(nib.load(folder / "difference.ptseries.nii").get_fdata(), np.zeros((2, 2)))


warnings.simplefilter("error")
# nibabel leaves an .mgh file open.
warnings.simplefilter("ignore", ResourceWarning)
with tempfile.TemporaryDirectory() as temporary:
    subprocess.run(["node", Path(__file__).with_name("write-files.js"), temporary], check=True)
    check_with_nibabel(Path(temporary))
    print("nibabel reads the NIfTI, MGH, GIFTI and CIFTI files that voxlearn writes.")
    if shutil.which("wb_command") is None:
        print("wb_command is not on the PATH, so Connectome Workbench was not tried.")
    else:
        check_with_workbench(Path(temporary))
        print("Connectome Workbench opens the GIFTI and CIFTI files.")
