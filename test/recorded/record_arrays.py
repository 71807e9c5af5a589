"""Files that NumPy and SciPy write. The arrays count up from 0, so that a test can tell where each value belongs."""

import io
import zipfile
from unittest import mock

import numpy as np
import scipy.io
import scipy.sparse


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def npy(array, version=None):
    return written(lambda file: np.lib.format.write_array(file, np.asanyarray(array), version))


def mat(variables, **options):
    return written(lambda file: scipy.io.savemat(file, variables, **options))


def counting(*shape):
    return np.arange(np.prod(shape), dtype=float).reshape(shape)


def cells(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def record():
    codes = "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split()
    study = dict(X=counting(4, 3), y=np.array(["face", "häus", "01", "🧠"]), runs=np.int32([1, 1, 2, 2]))
    with mock.patch.object(zipfile, "ZIP64_LIMIT", 0):
        zip64 = written(lambda file: np.savez(file, **study))
    models = np.array([("animacy", counting(2, 2)), ("shape", -counting(2, 2) - 1)], [("name", "O"), ("RDM", "O")])
    workspace = dict(
        X=counting(4, 3),
        pages=counting(2, 3, 4).astype("f4"),
        tr=2.5,
        runs=np.int16([1, -2]),
        kept=np.array([True, False, True]),
        title="Größe",
        padded=np.array(["face", "ox"]),
        names=cells("face", "01", ""),
        series=cells(counting(3, 2), counting(4, 2)),
        sparse=scipy.sparse.csc_matrix([[0, 1.5, 0], [2, 0, 0]]),
        edges=scipy.sparse.csc_matrix(np.eye(2, dtype=bool)),
        empty=np.zeros((0, 0)),
        events=dict(onset=[0.0, 10.0], duration=[5.0, 5.0], trial_type=cells("a", "b")),
        models=models,
    )
    return dict(
        dtypes={order + code: npy(counting(2, 3).astype(order + code)) for code in codes for order in "<>"},
        version2=npy(counting(2, 3), (2, 0)),
        version3=npy(counting(2, 3), (3, 0)),
        fortran=npy(np.asfortranarray(counting(2, 3, 4))),
        fourAxes=npy(counting(2, 1, 2, 3)),
        scalar=npy(2.5),
        halves=npy(np.float16([-0.333251953125, 65504, 2**-24, -np.inf, np.nan])),
        booleans=npy([True, False]),
        strings=npy(study["y"]),
        bigEndianStrings=npy(study["y"].astype(">U4")),
        bytes=npy(np.array([b"face", "häus".encode(), b"\xe4"])),
        pastExact=npy(np.int64([1, 2**53 + 1])),
        objects=npy(cells([1], "a")),
        complex=npy([1j]),
        structured=npy(np.zeros(2, [("a", "f8")])),
        npz=written(lambda file: np.savez(file, **study)),
        compressedNpz=written(lambda file: np.savez_compressed(file, **study)),
        zip64=zip64,
        partlyObjects=written(lambda file: np.savez(file, X=counting(2, 2), notes={"a": 1})),
        mat=mat(workspace),
        compressedMat=mat(workspace, do_compression=True),
        partlyComplex=mat(dict(s=dict(z=1j, x=counting(2, 2)), id=np.uint64(2**63 + 1))),
        version4=mat(dict(X=counting(2, 3)), format="4"),
    )
