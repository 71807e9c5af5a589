// An encoding model
// How much of each voxel's variance do the stimulus's features explain in a run that the model has not seen?
// Guide: encoding.md
import { cleanImg, plotStatMap, simulateStudy, VoxelwiseEncoder } from 'voxlearn';

const { mask, subjects } = await simulateStudy({
  nSubjects: 1,
  classes: ['face', 'house', 'cat'],
  voxelSize: 8,
  effectSize: 1.2,
});
const [{ bold, labels, runs }] = subjects;
const features = labels.map((label) => ({ animal: Number(label !== 'house'), human: Number(label === 'face') }));

const encoder = await new VoxelwiseEncoder({ mask }).fit(await cleanImg(bold, { runs, detrend: false }), features, {
  groups: runs,
});
console.log(
  `${encoder.r2_.filter((r2) => r2 > 0.1).length} of ${encoder.r2_.length} voxels have a held-out R² above 0.1`,
);

const figure = await plotStatMap(encoder.r2Img_, {
  threshold: 0.1,
  vmin: 0,
  symmetricCbar: false,
  cmap: 'inferno',
  displayMode: 'z',
  cutCoords: [-16, 16, 50],
  cbarLabel: 'R²',
});
await figure.savefig('encoding.png', { dpi: 110 });
