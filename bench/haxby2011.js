// Decodes between ten real subjects, with each hemisphere as a parcel and two of the eight runs held out at a time.
//   python bench/haxby2011.py FOLDER | node bench/haxby2011.js METHOD…
import { json } from 'node:stream/consumers';
import { GroupKFold, interSubjectDecoding, Matrix } from 'voxlearn';

const { y, subjects: rows } = await json(process.stdin);
const subjects = rows.map(
  (samples) => new Matrix(samples.length, samples[0].length, Float32Array.from(samples.flat())),
);
const groups = y.map((_, sample) => Math.floor(sample / 7));
const labels = rows[0][0].map((_, voxel) => (voxel < 500 ? 'left' : 'right'));

for (const method of process.argv.slice(2)) {
  const result = await interSubjectDecoding(subjects, y, {
    method,
    labels,
    groups,
    cv: new GroupKFold({ nSplits: 4 }),
  });
  const scores = ['aligned', 'unaligned', 'withinSubject', 'chance'].map(
    (name) => `${name} ${result[name].toFixed(3)}`,
  );
  console.log(`${method}: ${scores.join(', ')}`);
}
