"""Surface and CIFTI files that nibabel writes, and what nilearn computes on a small mesh."""

import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from made_up import head, noise_matrix, python_names, ring, scaling
from nibabel import cifti2, freesurfer, gifti
from nilearn import maskers, surface
from nilearn.image import smooth_img


def written(name, write, read):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, name))
        write(path)
        return dict(name=name, file=Path(path).read_bytes(), values=read(path))


def value_files():
    values = noise_matrix(48, 2).astype("f4")

    def series(**options):
        return gifti.GiftiImage(darrays=[gifti.GiftiDataArray(column, **options) for column in values.T]).to_filename

    table = np.array([[25, 5, 25, 0], [220, 20, 10, 0], [10, 20, 220, 0]])
    writers = {
        "ascii.func.gii": series(encoding="ASCII"),
        "base64.func.gii": series(encoding="B64BIN"),
        "gzip.func.gii.gz": series(encoding="B64GZ"),
        "columns.func.gii": gifti.GiftiImage(darrays=[gifti.GiftiDataArray(values, ordering="F")]).to_filename,
        "lh.thickness": lambda path: freesurfer.write_morph_data(path, values[:, 0]),
        "lh.aparc.annot": lambda path: freesurfer.write_annot(path, np.arange(48) % 4 - 1, table, ["unknown", "front", "back"]),
    }
    # nilearn transposes a file that has a single two-dimensional array, so nibabel reads that one.
    readers = {"columns.func.gii": lambda path: nib.load(path).agg_data()}
    return [written(name, write, readers.get(name, surface.load_surf_data)) for name, write in writers.items()]


def mesh_files(mesh):
    directions = dict(zip(("xras", "yras", "zras"), np.eye(3)))
    volume = dict(head=[2, 0, 20], valid="1", filename="t1.mgz", volume=[9] * 3, voxelsize=[1] * 3, cras=[1.5, -2, 3], **directions)
    writers = {
        "lh.pial": lambda path: freesurfer.write_geometry(path, mesh.coordinates, mesh.faces, "made up", volume),
        "pial.surf.gii": mesh.to_gifti,
    }
    return [written(name, write, lambda path: list(surface.load_surf_mesh(path))) for name, write in writers.items()]


def cifti_files():
    cortex = cifti2.BrainModelAxis.from_surface([0, 2, 3], 5, "CortexLeft") + cifti2.BrainModelAxis.from_surface([4, 1], 5, "CortexRight")
    thalamus = cifti2.BrainModelAxis.from_mask(np.eye(2)[:, :, None] > 0, "ThalamusLeft", scaling(2, (-3, 4, 5)))
    every_vertex = cifti2.BrainModelAxis.from_mask(np.ones(5), "CortexLeft") + cifti2.BrainModelAxis.from_mask(np.ones(5), "CortexRight")
    names = {0: ("???", (0, 0, 0, 0)), 1: ("V1 & V2", (1, 0, 0, 1)), 7: ("<M1>", (0, 0, 1, 1))}
    contents = {
        "rest.dtseries.nii": (np.arange(21).reshape(3, 7), cifti2.SeriesAxis(1, 0.72, 3), cortex + thalamus, "CONNECTIVITY_DENSE_SERIES"),
        "maps.dscalar.nii": (np.arange(14).reshape(2, 7) / 4, cifti2.ScalarAxis(["faces", "houses"]), cortex + thalamus, "CONNECTIVITY_DENSE_SCALARS"),
        "atlas.dlabel.nii": ([[1, 1, 1, 0, 0, 0, 7, 0, 0, 7]], cifti2.LabelAxis(["atlas"], [names]), every_vertex, "CONNECTIVITY_DENSE_LABELS"),
    }

    def save(data, rows, columns, intent):
        img = nib.Cifti2Image(np.array(data, "f4"), (rows, columns))
        img.nifti_header.set_intent(f"NIFTI_INTENT_{intent}")
        return img.to_filename

    return [written(name, save(*content), lambda path: nib.load(path).get_fdata()) for name, content in contents.items()]


def record():
    left, right = (surface.InMemoryMesh(*ring(size)) for size in (14, 9))

    def on_mesh(values):
        return surface.SurfaceImage(dict(left=left, right=right), dict(left=values[:48], right=values[48:]))

    data = on_mesh(noise_matrix(96, 20))
    images = dict(mask=on_mesh(np.arange(96) % 7 < 2), atlas=on_mesh(np.arange(96) // 20), maps=on_mesh(noise_matrix(96, 3, 2)))
    cases = [
        ("SurfaceMasker", dict(maskImg="mask", smoothingFwhm=12, detrend=True)),
        ("SurfaceLabelsMasker", dict(labelsImg="atlas", maskImg="mask", strategy="median")),
        ("SurfaceMapsMasker", dict(mapsImg="maps", maskImg="mask")),
    ]

    def run(name, options):
        given = {key: images[value] if key.endswith("img") else value for key, value in python_names(options).items()}
        return dict(name=name, options=options, signals=getattr(maskers, name)(**given).fit_transform(data))

    def project(options):
        given = python_names(options) | (dict(inner_mesh=right) if options.get("innerMesh") else {})
        return dict(options=options, texture=surface.vol_to_surf(head().slicer[..., :2], left, **given))

    projections = [dict(), dict(radius=9, nSamples=3), dict(depth=[-1, 0.5]), dict(innerMesh=True), dict(interpolation="nearest_most_frequent")]
    return dict(
        valueFiles=value_files(), meshFiles=mesh_files(left), ciftiFiles=cifti_files(),
        smoothed=[part[:, 0] for part in smooth_img(data, 15).data.parts.values()],
        maskers=[run(*case) for case in cases], projections=[project(options) for options in projections],
    )
