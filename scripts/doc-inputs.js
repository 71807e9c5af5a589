// The types of the variables that the guides' code blocks take as given, for check-docs.js. `vl` is the package.
const typed = (type, names) => Object.fromEntries(names.split(' ').map((name) => [name, type]));

/** What a name means on every page. */
export const INPUTS = {
  ...typed('string[]', 'labels trainingLabels diagnoses sites site sex families conditions studies'),
  ...typed('string[]', 'imgs scans scanPaths bolds maps searchlightMaps events confounds'),
  ...typed('number[]', 'runs trainingRuns groups ages age motion sampleMask'),
  ...typed('boolean[]', 'isTraining isTest'),
  ...typed('vl.Matrix', 'X newX testX Y predictedY signals features voxels'),
  ...typed('vl.Matrix[]', 'series matrices'),
  ...typed('File', 'labelsFile boldFile'),
  mask: 'string',
  mesh: '{ left: string; right: string }',
  nodeCoords: 'number[][]',
  surfaceImage: 'vl.SurfaceImage',
  atlas: 'vl.Atlas<vl.NiftiImage>',
  decoder: 'vl.Decoder',
  classifier: 'vl.LinearSVC',
  estimator: 'vl.LinearSVC',
};

/** What a name means on one page. */
export const PAGE_INPUTS = {
  'docs/alignment.md': {
    ...typed('vl.Matrix', 'filmA filmB taskA taskB restA restB'),
    ...typed('number[]', 'labels seeds'),
    subjects: 'Record<string, vl.Matrix>',
    y: 'string[]',
  },
  'docs/connectome.md': { runs: 'string[]' },
  'docs/edges.md': { runs: 'string[]' },
  'docs/extending.md': {
    resampledMean: '(X: vl.MatrixData, random: vl.Random) => number[]',
    Bagging: 'typeof vl.LinearSVC',
    seeds: 'number[]',
    monitor: 'vl.Monitor',
    nJobs: 'number',
  },
  'docs/glm.md': { runs: 'string[]', models: 'vl.FirstLevelModel[]' },
  'docs/gradients.md': { runs: 'vl.SurfaceImage[]' },
  'docs/models/generative.md': {
    ...typed('vl.Matrix', 'evenRuns oddRuns'),
    ...typed('string[]', 'evenLabels oddLabels'),
  },
  'docs/rsa.md': { models: 'Record<string, vl.Matrix>' },
  'docs/tables.md': { model: 'vl.FirstLevelModel' },
};

/** The package's types that a block without imports may name, beside its classes and functions. */
export const TYPES = ['MatrixData'];
