"""The made-up inputs of the tests. test/support/index.ts builds the same ones."""

import nibabel as nib
import numpy as np


def noise(length, seed=1):
    state, values = seed * 7919, []
    for _ in range(length):
        state = state * 48271 % 2147483647
        values.append(2 * state / 2147483647 - 1)
    return np.array(values)


def noise_matrix(rows, columns, seed=1):
    return noise(rows * columns, seed).reshape(rows, columns)


def scaling(size, origin=(0, 0, 0)):
    return nib.affines.from_matvec(np.diag(np.broadcast_to(size, 3).astype(float)), origin)


def image(shape, values, affine=scaling(2)):
    data = np.fromfunction(values, shape) if callable(values) else np.reshape(values, shape, order="F")
    return nib.Nifti1Image(data.astype(float), affine)


def study(shape=(7, 6, 5), samples=48, classes=2, effect=0.5, size=25):
    voxels, y = np.prod(shape), np.arange(samples) % classes
    values = 100 + noise_matrix(samples, voxels) + effect * (np.arange(voxels) % 11 == y[:, None])
    mask = image(shape, lambda x, y, z: x + y > 0, scaling(size))
    return image((*shape, samples), values.ravel(), scaling(size)), mask, y, 4 * np.arange(samples) // samples
