"""Files written by nibabel, and what it reads from them."""

import nibabel as nib
import numpy as np

OBLIQUE = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.3, -0.2, 2.5) @ np.diag([-2, 3, 4.5]), [10, -20, 30])
SHEARED = np.array([[2, 0.5, 0, 1], [0, 2, 0, 2], [0, 0, 2, 3], [0, 0, 0, 1.0]])
TYPES = ["uint8", "int8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]


def case(kind, dtype="int16", order="<", edit=lambda header: None):
    values = np.arange(12) * 9 - (0 if dtype[0] == "u" else 50)
    header = kind.header_class(endianness=order)
    header.set_data_dtype(dtype)
    header.set_data_shape((3, 2, 1, 2))
    header.set_zooms((2, 3, 4.5, 1.5))
    header.set_data_offset(header.single_vox_offset)
    header.set_sform(SHEARED, 2)
    edit(header)
    content = header.binaryblock + bytes(4) + values.astype(header.get_data_dtype()).tobytes()
    return dict(file=content, image=kind.from_bytes(content))


def forms(sform, qform):
    def edit(header):
        header.set_qform(OBLIQUE, qform)
        header["sform_code"] = sform
    return edit


def scaled(slope, intercept):
    def edit(header):
        header["scl_slope"], header["scl_inter"] = slope, intercept
    return edit


def written(kind):
    img = kind(np.arange(12, dtype="f4").reshape((3, 2, 1, 2), order="F") / 8, OBLIQUE)
    img.set_qform(OBLIQUE, 2)
    img.header.set_xyzt_units("mm", "sec")
    img.header["pixdim"][4] = 1.5
    img.header["descrip"] = "a test"
    return dict(file=img.to_bytes(), affine=[[repr(float(value)) for value in row] for row in OBLIQUE])


def record():
    kinds = {1: nib.Nifti1Image, 2: nib.Nifti2Image}
    files = {f"{dtype}, {order}": case(kinds[1], dtype, order) for dtype in TYPES for order in "<>"}
    for version, kind in kinds.items():
        for order in "<>":
            files[f"version {version}, {order}, sform before a qform of higher code"] = case(kind, "int16", order, forms(1, 4))
            files[f"version {version}, {order}, qform alone"] = case(kind, "int16", order, forms(0, 1))
            files[f"version {version}, {order}, voxel sizes alone"] = case(kind, "int16", order, forms(0, 0))
    for slope, intercept in [(0.1, 1000), (1, -5), (0, 7), (np.nan, np.nan)]:
        files[f"slope {slope}, intercept {intercept}"] = case(kinds[1], edit=scaled(slope, intercept))
    return dict(files=files, written={version: written(kind) for version, kind in kinds.items()})
