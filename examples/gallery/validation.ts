// Pipelines and validation
// A scikit-learn pipeline on a matrix of voxels. Is its score better than that of shuffled labels, and would more runs help?
// Guide: validation.md
import {
  learningCurve,
  LinearSVC,
  makePipeline,
  NiftiMasker,
  permutationTestScore,
  plotLines,
  plotPanels,
  plotPermutationTest,
  SelectKBest,
  simulateStudy,
} from 'voxlearn';

const { mask, subjects } = await simulateStudy({
  nSubjects: 1,
  nRuns: 10,
  volumesPerBlock: 5,
  voxelSize: 12,
  effectSize: 0.9,
});
const [{ bold, labels, runs }] = subjects;
const X = await new NiftiMasker({ maskImg: mask, runs, standardize: true }).fitTransform(bold);

const pipeline = makePipeline(new SelectKBest({ k: 30 }), new LinearSVC());
const test = await permutationTestScore(pipeline, X, labels, {
  groups: runs,
  blocks: true,
  nPermutations: 49,
  randomState: 0,
});
console.log(`Accuracy ${test.score.toFixed(2)}, p = ${test.pValue.toFixed(2)}`);

const curve = await learningCurve(pipeline, X, labels, { groups: runs, unit: 'groups', trainSizes: [1, 3, 6, 9] });
const scores = { Training: curve.trainScores.mean('row'), 'Held out': curve.testScores.mean('row') };
const lines = plotLines(curve.trainSizes, scores, { chance: 0.5, xLabel: 'Training runs', yLabel: 'Accuracy' });
const figure = await plotPanels([[plotPermutationTest(test), lines]]);
await figure.savefig('validation.png', { dpi: 110 });
