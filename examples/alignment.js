// Decodes between simulated subjects whose voxels are shuffled within parcels, with and without alignment.
//   node examples/alignment.js
import { interSubjectDecoding, Matrix, NiftiMasker, simulateStudy } from 'voxlearn';

const VOXELS_PER_PARCEL = 100;

const classes = ['face', 'house', 'cat', 'chair'];
const { mask, subjects } = await simulateStudy({ nSubjects: 4, nRuns: 4, classes, voxelSize: 12, effectSize: 1.5 });

// The same blocks in the same order for everyone, as an alignment needs.
const sortedOrder = ({ labels, runs }) =>
  [...labels.keys()].sort((a, b) => runs[a] - runs[b] || labels[a].localeCompare(labels[b]));

const signals = {};
for (const [index, subject] of subjects.entries()) {
  const rows = await new NiftiMasker({ maskImg: mask, runs: subject.runs, standardize: true }).fitTransform(
    subject.bold,
  );
  const columns = Array.from({ length: rows.columns - (rows.columns % VOXELS_PER_PARCEL) }, (_, voxel) => {
    const first = voxel - (voxel % VOXELS_PER_PARCEL);
    return first + ((voxel + 23 * index) % VOXELS_PER_PARCEL);
  });
  signals[subject.id] = Matrix.from(rows.selection(sortedOrder(subject), columns));
}

const [first] = subjects;
const [y, groups] = [first.labels, first.runs].map((values) => sortedOrder(first).map((volume) => values[volume]));
const labels = Array.from({ length: signals[first.id].columns }, (_, voxel) => Math.floor(voxel / VOXELS_PER_PARCEL));
const scores = await interSubjectDecoding(signals, y, { method: 'procrustes', labels, groups });
for (const name of ['chance', 'unaligned', 'aligned', 'withinSubject'])
  console.log(`${name}: ${scores[name].toFixed(2)}`);
