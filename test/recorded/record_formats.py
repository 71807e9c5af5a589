"""Small MGH, AFNI and parcellated CIFTI files, and what nibabel reads from them."""

import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel import cifti2
from record_surface import written

OBLIQUE = np.array([[-1.5, 0.25, 0, 10], [0, 0.5, 2, -20], [0.125, -3, 0, 30], [0, 0, 0, 1]])


def read_volume(path):
    img = nib.load(path)
    return dict(shape=img.shape, affine=img.affine, data=img.get_fdata().ravel("F"))


def mgh_files():
    def writer(dtype, shape, first, step):
        img = nib.MGHImage((first + step * np.arange(np.prod(shape))).reshape(shape).astype(dtype), OBLIQUE)
        img.header["tr"] = 720
        return img.to_filename

    writers = {
        "uint8.mgz": writer("u1", (3, 2, 2), 200, 1),
        "int16.mgh": writer("i2", (3, 2, 2, 3), -300, 17),
        "uint16.mgz": writer("u2", (3, 2, 2), 60000, 3),
        "int32.mgh": writer("i4", (3, 2, 2), -70000, 14001),
        "float32.mgz": writer("f4", (3, 2, 2, 3), -2, 0.25),
    }
    return [written(name, write, read_volume) for name, write in writers.items()]


def afni_dataset(dtype, code, factors):
    numbers = {
        ("integer", "DATASET_RANK"): [3, 2],
        ("integer", "DATASET_DIMENSIONS"): [3, 2, 2],
        ("integer", "BRICK_TYPES"): [code, code],
        ("float", "BRICK_FLOAT_FACS"): factors,
        ("float", "DELTA"): [1.5, 3, 2],
        ("float", "IJK_TO_DICOM_REAL"): OBLIQUE[:3].ravel(),
    }
    attributes = [(*key, len(values), " ".join(map(str, values))) for key, values in numbers.items()]
    attributes.append(("string", "BYTEORDER_STRING", 10, "'MSB_FIRST~" if dtype[0] == ">" else "'LSB_FIRST~"))
    head = "".join("\ntype = {}-attribute\nname = {}\ncount = {}\n{}\n".format(*attribute) for attribute in attributes)
    brik = (7 * np.arange(24)).astype(dtype).tobytes()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a+orig.HEAD").write_text(head)
        Path(folder, "a+orig.BRIK").write_bytes(brik)
        return dict(dtype=dtype, head=head, brik=brik, values=read_volume(Path(folder, "a+orig.HEAD")))


def parcellated_files():
    left, right = (cifti2.BrainModelAxis.from_surface([0, 2, 3], 5, f"cortex_{side}") for side in ("left", "right"))
    thalamus = cifti2.BrainModelAxis.from_mask(np.eye(2)[..., None], "thalamus_left", np.diag([2, 2, 2, 1]))
    parcels = cifti2.ParcelsAxis.from_brain_models([("01", left[:2] + right[:1]), ("a & b", right[1:]), ("NA", thalamus)])

    def writer(rows):
        values = np.arange(3 * len(rows), dtype="f4").reshape(-1, 3) / 4
        return cifti2.Cifti2Image(values, (rows, parcels)).to_filename

    writers = {
        "rest.ptseries.nii": writer(cifti2.SeriesAxis(1, 0.72, 4)),
        "maps.pscalar.nii": writer(cifti2.ScalarAxis(["faces", "houses"])),
        "square.pconn.nii": writer(parcels),
        "oblong.pconn.nii": writer(parcels[1:]),
    }
    return [written(name, write, lambda path: nib.load(path).get_fdata()) for name, write in writers.items()]


def record():
    datasets = [afni_dataset("<u1", 0, [0, 0]), afni_dataset(">i2", 1, [0.5, 0]), afni_dataset(">f4", 3, [0, 0])]
    return dict(mghFiles=mgh_files(), afniDatasets=datasets, parcellatedFiles=parcellated_files())
