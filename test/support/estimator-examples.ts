// For the contract suite: each estimator's options, two different sets of arguments to fit, and the ways to use it.
import { StratifiedShuffleSplit } from '../../src/index.js';
import { study } from './index.js';

const studies = (variant) => study({ classes: 4 - variant, samples: 24 * variant, shape: [7, 6, 4 + variant] });

const maskerUses = {
  transform: (masker, imgs) => masker.transform(imgs),
  inverseTransform: async (masker, imgs) =>
    masker.inverseTransform(masker.isFitted ? await masker.transform(imgs) : []),
};

export const EXAMPLES = {
  Decoder: {
    options: { cv: new StratifiedShuffleSplit({ nSplits: 3, testSize: 0.25, randomState: 1 }), smoothingFwhm: 20 },
    data: (variant) => [studies(variant).bold, studies(variant).y],
    uses: {
      predict: (decoder, imgs) => decoder.predict(imgs),
      decisionFunction: (decoder, imgs) => decoder.decisionFunction(imgs),
      score: (decoder, imgs, y) => decoder.score(imgs, y),
    },
  },
  NiftiMasker: {
    options: { smoothingFwhm: 20, detrend: true, standardize: true },
    data: (variant) => [studies(variant).bold],
    uses: maskerUses,
  },
};
