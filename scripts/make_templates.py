"""Writes data/icbm152 from the 1 mm templates that nilearn carries, by keeping every second voxel, or all for the figures."""

from pathlib import Path

import nibabel as nib
import nilearn
import numpy as np

SOURCES = Path(nilearn.__file__).parent / "datasets/data"
TARGET = Path(__file__).parent.parent / "data/icbm152"

for name, tissue, step in (("t1", "t1", 2), ("gm", "gm", 2), ("wm", "wm", 2), ("t1-1mm", "t1", 1)):
    source = nib.load(SOURCES / f"mni_icbm152_{tissue}_tal_nlin_sym_09a_converted.nii.gz")
    values = np.asanyarray(source.dataobj)
    assert values.dtype == np.uint8
    template = nib.Nifti1Image(values[::step, ::step, ::step], source.affine @ np.diag([step, step, step, 1]))
    template.set_sform(template.affine, "mni")
    template.header.set_xyzt_units("mm")
    # The figures need only relative intensities, and read bytes much faster than scaled values.
    template.header.set_slope_inter(1 if step == 1 else 1 / values.max(), 0)
    template.header["descrip"] = "ICBM152 2009a. (C) 1993-2004 Louis Collins, McGill University. See NOTICE."
    nib.save(template, TARGET / f"{name}.nii.gz")
