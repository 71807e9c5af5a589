// Writes one file of each kind to the folder given, for check_written_files.py.
import { CiftiImage, CiftiMasker, saveCifti, saveImg, saveSurfaceImg, SurfaceImage } from 'voxlearn';

process.chdir(process.argv[2]);
const affine = [
  [0, -2, 0, 9],
  [3, 0, 0, -4],
  [0, 0, 4, 1],
  [0, 0, 0, 1],
];
const count = (length) => Array.from({ length }, (_, index) => index / 4);

for (const name of ['a.nii', 'b.nii.gz', 'c.hdr', 'version2.nii']) {
  await saveImg(
    { shape: [3, 2, 2], affine, data: count(12), header: { version: name === 'version2.nii' ? 2 : 1 } },
    name,
  );
}

const series = { shape: [3, 2, 1, 2], affine, header: { timeStep: 0.72, timeUnit: 'sec' } };
await saveImg({ ...series, data: count(12) }, 'float.mgz');
await saveImg({ ...series, data: Int16Array.from(count(12), (value) => -4 * value) }, 'short.mgh');

const mesh = {
  left: {
    coordinates: [
      [0, 0, 0],
      [1, 0, 0],
      [0, 1.5, 0],
    ],
    faces: [[0, 1, 2]],
  },
};
for (const encoding of ['ASCII', 'Base64Binary', 'GZipBase64Binary']) {
  const files = { data: { left: `${encoding}.func.gii` }, mesh: { left: `${encoding}.surf.gii.gz` } };
  await saveSurfaceImg(
    new SurfaceImage({
      mesh,
      data: {
        left: [
          [1, 2],
          [3, 4],
          [5, 6.5],
        ],
      },
    }),
    files,
    { encoding },
  );
}
const labels = { left: [{ index: 4, name: 'a & <b>', color: '#ff0000' }] };
await saveSurfaceImg(new SurfaceImage({ mesh, data: { left: [4, 4, 0] }, labels }), {
  data: { left: 'atlas.label.gii' },
});

const right = { mesh: { right: mesh.left }, anatomy: { right: { GeometricType: 'Inflated' } } };
const twoMaps = {
  right: [
    [1, 2],
    [3, 4],
    [5, 6],
  ],
};
await saveSurfaceImg(new SurfaceImage({ ...right, data: twoMaps, header: series.header }), {
  data: { right: 'run.func.gii' },
  mesh: { right: 'inflated.surf.gii' },
});
await saveSurfaceImg(new SurfaceImage({ ...right, data: twoMaps, mapNames: { right: ['depth', 'a & b'] } }), {
  data: { right: 'named.shape.gii' },
});
await saveSurfaceImg(new SurfaceImage({ ...right, data: { right: [2, 0, 1] } }), {
  data: { right: 'unnamed.label.gii' },
});

const brainModels = [
  { structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 3], vertexCount: 5 },
  { structure: 'CIFTI_STRUCTURE_THALAMUS_LEFT', voxels: [1, 0, 2] },
];
const img = new CiftiImage({
  brainModels,
  volume: { shape: [2, 2, 3], affine },
  data: [
    [1, 2, 3],
    [4, 5, 6.5],
  ],
  mapNames: ['a & b', '<c>'],
});
await saveCifti(img, 'a.dtseries.nii', { tr: 0.72 });
await saveCifti(img, 'a.dscalar.nii');

const labelTables = [[{ index: 7, name: 'V1 & "<é>"', color: '#ff0000' }]];
await saveCifti(new CiftiImage({ ...img, data: [[7, 2, 7]], mapNames: ['atlas'], labelTables }), 'a.dlabel.nii');
const labelsImg = 'a.dlabel.nii';
const signals = await new CiftiMasker({ labelsImg }).fitTransform('a.dtseries.nii');
await saveCifti(signals, 'a.ptseries.nii', { labelsImg, tr: 0.72 });
await saveCifti(signals, 'a.pscalar.nii', { labelsImg, mapNames: ['a & b', '<c>'] });
await saveCifti(
  [
    [1, 0.25],
    [0.5, 1],
  ],
  'a.pconn.nii',
  { labelsImg },
);
