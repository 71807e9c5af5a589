// For the contract suite: the estimators of networks, and of each subject's parcels.
import { image, scaling } from '../support/index.js';
import { MAPS_IMG, MASK, networksRun, SHAPE } from './planted.js';
import { BLOCKS } from './support.js';

const data = (variant) => [[networksRun(variant), networksRun(variant + 10)]];
const transform = (model, imgs) => model.transform(imgs);

const decomposition = (options) => ({
  options: { mask: MASK, nComponents: 3, randomState: 0, ...options },
  data,
  uses: {
    transform,
    inverseTransform: (model) => model.inverseTransform([1, 2, 3]),
    dualRegression: (model, imgs) => model.dualRegression(imgs),
    score: (model, imgs) => model.score(imgs),
  },
});

export const NETWORK_EXAMPLES = {
  CanICA: decomposition({ nInit: 2 }),
  DictLearning: {
    ...decomposition({ alpha: 2, batchSize: 480 }),
    newerThanItsFile: ['componentsInit_', 'loadingsInit_'],
  },
  RegionExtractor: {
    options: { mapsImg: MAPS_IMG, threshold: 0.2, minRegionSize: 200 },
    data: (variant) => [networksRun(variant)],
    uses: { transform, inverseTransform: (extractor) => extractor.inverseTransform([1, 2, 3]) },
  },
  IndividualParcels: {
    options: { labelsImg: BLOCKS },
    data,
    uses: {
      transform,
      explainedVariance: (model, imgs) => model.explainedVariance(imgs),
      table: (model) => model.getParcelsTable(),
    },
  },
  ConnectivityParcellation: {
    options: { mask: MASK, roiImg: image(SHAPE, (x, y, z) => Number(y === 2 && z > 0 && z < 5), scaling(4)), nInit: 2 },
    data,
    uses: { transform },
  },
};
