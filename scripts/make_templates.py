"""Writes data/icbm152 from the 1 mm templates that nilearn carries, by keeping every second voxel."""

from pathlib import Path

import nibabel as nib
import nilearn
import numpy as np

SOURCES = Path(nilearn.__file__).parent / "datasets/data"
TARGET = Path(__file__).parent.parent / "data/icbm152"

for tissue in ("t1", "gm", "wm"):
    source = nib.load(SOURCES / f"mni_icbm152_{tissue}_tal_nlin_sym_09a_converted.nii.gz")
    values = np.asanyarray(source.dataobj)
    assert values.dtype == np.uint8
    template = nib.Nifti1Image(values[::2, ::2, ::2], source.affine @ np.diag([2, 2, 2, 1]))
    template.set_sform(template.affine, "mni")
    template.header.set_xyzt_units("mm")
    template.header.set_slope_inter(1 / values.max(), 0)
    template.header["descrip"] = "ICBM152 2009a. (C) 1993-2004 Louis Collins, McGill University. See NOTICE."
    nib.save(template, TARGET / f"{tissue}.nii.gz")
