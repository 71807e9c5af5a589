// A whole BIDS study
// One call estimates each subject's trials, decodes them in each region of an atlas, and tests the scores across subjects.
// Two of the three regions respond to the classes.
// Guide: studies.md
import { decodeStudy, mathImg, plotBars, simulateBidsStudy } from 'voxlearn';

const layout = { nSubjects: 8, nRuns: 3, trialsPerClass: 4, voxelSize: 12, classes: ['face', 'house', 'tool'] };
const { task, regions } = await simulateBidsStudy('bids', layout);
const atlas = await mathImg(({ face, house, tool }) => face + 2 * house + 3 * tool, regions);
const lut = ['Face area', 'House area', 'Tool area'].map((name, index) => ({ index: index + 1, name }));

const { group } = await decodeStudy('bids', { task, classes: ['face', 'house'], atlas, lut });
for (const { name, score, pValue } of group)
  console.log(`${name}: ${score.toFixed(2)}, corrected p = ${pValue.toFixed(3)}`);

const figure = await plotBars(
  group.map(({ score }) => score),
  {
    labels: group.map(({ name }) => String(name)),
    errors: { lower: group.map(({ interval }) => interval[0]), upper: group.map(({ interval }) => interval[1]) },
    pValues: group.map(({ pValue }) => pValue),
    chance: 0.5,
    valueLabel: 'Balanced accuracy',
    note: 'Error bars are 95% intervals across subjects.',
  },
);
await figure.savefig('studies.png', { dpi: 110 });
