// For the contract suite: each estimator's options, two different sets of arguments to fit, and the ways to use it.
import {
  CiftiImage,
  ConnectivityMeasure,
  Decoder,
  featureRdm,
  indexImg,
  LinearSVC,
  StratifiedShuffleSplit,
} from '../../src/index.js';
import { ALIGNMENT_EXAMPLES } from './alignment-examples.js';
import { classifier, regressor } from '../models/examples.js';
import { NETWORK_EXAMPLES } from '../parcellation/examples.js';
import { LEAST_SQUARES_EXAMPLES } from '../models/least-squares-examples.js';
import { SUPPORT_VECTOR_EXAMPLES } from '../models/support-vector-examples.js';
import { TRANSFORMER_EXAMPLES } from '../models/transformer-examples.js';
import { cohort, diagnosed, series, withNames } from './cohorts.js';
import { events, run } from '../glm/inputs.js';
import { ages, noiseMatrix, study } from './index.js';
import { head, onRings, REGIONS } from './shapes.js';

const studies = (variant) => study({ classes: 4 - variant, samples: 24 * variant, shape: [7, 6, 4 + variant] });
const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 1, 3, 4], vertexCount: 5 }];
const short = await indexImg(head({ seed: 3 }), [0, 1, 2, 3, 4]);

const volumes = (variant) => [variant === 1 ? head() : studies(variant).bold];
const subjects = (variant) => [[head({ seed: variant, shift: variant }), short, head({ seed: 5 })]];
const surfaces = (variant) => [onRings(noiseMatrix(96, 6, variant).set(variant, 0, NaN))];
const greyordinates = (variant) => [new CiftiImage({ brainModels, data: noiseMatrix(6, 4, variant) })];

function masker(data, options) {
  const inverseTransform = async (fitted, imgs) =>
    fitted.inverseTransform(fitted.isFitted ? [await fitted.transform(imgs)].flat()[0] : []);
  return {
    options: { detrend: true, standardize: true, ...options },
    data,
    uses: {
      transform: (fitted, imgs) => fitted.transform(imgs),
      inverseTransform,
      names: (fitted) => fitted.getFeatureNamesOut(),
    },
  };
}

const parcels = { labelsImg: REGIONS.atlas, maskImg: REGIONS.mask, smoothingFwhm: 6 };
const maps = { mapsImg: REGIONS.maps, maskImg: REGIONS.mask };

const rowsOf = (variant) => [noiseMatrix(30 * variant, 2 + variant, variant)];
const columnsOf = (variant) => [noiseMatrix(4 + variant, 40, variant)];
const chain = { nNodes: 40, from: [...Array(39).keys()], to: [...Array(39).keys()].map((node) => node + 1) };
const reductions = {
  transform: (clustering, X) => clustering.transform(X),
  inverseTransform: (clustering) => clustering.inverseTransform([1, 2, 3, 4, 5, 6]),
};

const covariance = (options = {}) => ({
  options,
  data: (variant) => [series(30, 3 + variant, variant)],
  uses: { score: (model, X) => model.score(X), mahalanobis: (model, X) => model.mahalanobis(X) },
});

const groupSparse = (options) => ({
  options: { standardize: true, ...options },
  data: (variant) => [cohort(1 + variant, 3 + variant)],
  uses: { score: (model, X) => model.score(X) },
});

export const EXAMPLES = {
  ...LEAST_SQUARES_EXAMPLES,
  ...SUPPORT_VECTOR_EXAMPLES,
  ...TRANSFORMER_EXAMPLES,
  CPM: {
    options: { threshold: 0.2, nPermutations: 5 },
    data: (variant) => [noiseMatrix(12 * variant, 15, variant), noiseMatrix(12 * variant, 1, 7).data],
    uses: { predict: (cpm, X) => cpm.predict(X), score: (cpm, X, y) => cpm.score(X, y) },
  },
  GradientMaps: {
    options: { nComponents: 2, sparsity: 0.5, alignment: 'procrustes' },
    data: (variant) => [[1, 2].map((subject) => noiseMatrix(8 * variant, 12, subject))],
    uses: { transform: (maps, X) => maps.transform(X) },
  },
  ...NETWORK_EXAMPLES,
  ConnectivityMeasure: {
    options: { kind: 'tangent', vectorize: true },
    data: (variant) => [cohort(2 + variant, 4, variant).map((own) => withNames(own, 'abcd'))],
    uses: {
      transform: (measure, X) => measure.transform(X),
      inverseTransform: (measure) => measure.inverseTransform(noiseMatrix(2, 10)),
      names: (measure) => measure.getFeatureNamesOut(),
    },
  },
  EmpiricalCovariance: covariance(),
  GraphicalLasso: covariance({ alpha: 0.1 }),
  GraphicalLassoCV: covariance({ cv: 3, nRefinements: 2 }),
  GroupSparseCovariance: groupSparse({}),
  GroupSparseCovarianceCV: groupSparse({ cv: 3, nRefinements: 2 }),
  LedoitWolf: covariance(),
  OAS: covariance(),
  ShrunkCovariance: covariance(),
  DummyClassifier: classifier({ strategy: 'stratified' }),
  DummyRegressor: regressor(),
  GridSearchCV: classifier({ estimator: new LinearSVC(), paramGrid: { C: [0.01, 1] }, cv: 3 }),
  Pipeline: {
    options: {
      steps: [
        new ConnectivityMeasure({ kind: 'tangent', vectorize: true }),
        ['classifier', new Decoder({ cv: 2, standardizeOn: 'train' })],
      ],
    },
    data: (variant) => Object.values(diagnosed(8, { seed: variant })),
    uses: {
      transform: (pipeline, X) => pipeline.transform(X),
      predict: (pipeline, X) => pipeline.predict(X),
      decisionFunction: (pipeline, X) => pipeline.decisionFunction(X),
      score: (pipeline, X, y) => pipeline.score(X, y),
    },
  },
  Decoder: {
    options: { cv: new StratifiedShuffleSplit({ nSplits: 3, testSize: 0.25, randomState: 1 }), smoothingFwhm: 20 },
    data: (variant) => [studies(variant).bold, studies(variant).y],
    uses: {
      predict: (decoder, imgs) => decoder.predict(imgs),
      decisionFunction: (decoder, imgs) => decoder.decisionFunction(imgs),
      score: (decoder, imgs, y) => decoder.score(imgs, y),
    },
    newerThanItsFile: ['pattern_', 'patternImg_', 'maps_'],
  },
  DecoderRegressor: {
    options: { cv: 3, screeningNFeatures: 60 },
    data: (variant) => [studies(variant).bold, ages(studies(variant).bold)],
    uses: {
      predict: (decoder, imgs) => decoder.predict(imgs),
      score: (decoder, imgs, y) => decoder.score(imgs, y),
    },
  },
  SearchLight: {
    options: { radius: 25, cv: 2, nPermutations: 3, estimator: 'ridge_classifier' },
    data: (variant) => [studies(variant).bold, studies(variant).y],
    uses: { threshold: (light) => light.threshold(0.5), thresholdedImg: (light) => light.thresholdedImg(0.5) },
  },
  RSA: {
    options: {
      method: 'mahalanobis',
      noise: 'shrinkage_diag',
      models: { order: featureRdm([0, 1, 3, 7]) },
      nPermutations: 5,
    },
    data(variant) {
      const { bold, y } = study({ classes: 4, samples: 12 * variant, shape: [4, 3, 3] });
      return [bold, y];
    },
    uses: {},
  },
  VoxelwiseEncoder: {
    options: { cv: 3, standardize: true },
    data: (variant) => [studies(variant).bold, noiseMatrix(24 * variant, 2 + variant)],
    uses: {
      predict: (encoder, _, features) => encoder.predict(features),
      score: (encoder, imgs, features) => encoder.score(imgs, features),
    },
  },
  FREMClassifier: {
    options: { cv: 3, clusteringPercentile: 50, screeningPercentile: 50 },
    data: (variant) => [studies(variant).bold, studies(variant).y],
    uses: {
      predict: (frem, imgs) => frem.predict(imgs),
      decisionFunction: (frem, imgs) => frem.decisionFunction(imgs),
    },
  },
  FREMRegressor: {
    options: { cv: 3, clusteringPercentile: 50, screeningPercentile: 50, scoring: 'neg_mean_absolute_error' },
    data: (variant) => [studies(variant).bold, ages(studies(variant).bold)],
    uses: { predict: (frem, imgs) => frem.predict(imgs), score: (frem, imgs, y) => frem.score(imgs, y) },
  },
  Parcellations: {
    options: { method: 'ward', nParcels: 6, standardize: true },
    data: (variant) => [[head({ seed: variant, shift: variant }), short]],
    uses: {
      transform: (parcels, imgs) => parcels.transform(imgs),
      inverseTransform: (parcels) => parcels.inverseTransform([1, 2, 3, 4, 5, 6]),
      explainedVariance: (parcels, imgs) => parcels.explainedVariance(imgs),
      score: (parcels, imgs) => parcels.score(imgs),
      cut: (parcels) => parcels.cut(3).labelsImg_,
      table: (parcels) => parcels.getParcelsTable(),
    },
  },
  ReNA: { options: { nClusters: 6, connectivity: chain, scaling: true }, data: columnsOf, uses: reductions },
  HierarchicalKMeans: { options: { nClusters: 6 }, data: columnsOf, uses: reductions },
  KMeans: {
    options: { nClusters: 4, randomState: 3 },
    data: rowsOf,
    uses: { predict: (kMeans, X) => kMeans.predict(X) },
  },
  AgglomerativeClustering: {
    options: { nClusters: 4, linkage: 'average' },
    data: rowsOf,
    uses: { cut: (tree) => tree.cut(7) },
  },
  FirstLevelModel: {
    options: { tr: 2, maskImg: false, smoothingFwhm: 3, minimizeMemory: false },
    data: (variant) => [
      [run(variant), run(3)],
      [events(variant), events(3)],
    ],
    uses: {
      t: (model) => model.computeContrast('a - b', { outputType: 'all' }),
      f: (model) => model.computeContrast('a; b'),
    },
  },
  SecondLevelModel: {
    options: { smoothingFwhm: 3, minimizeMemory: false },
    data: (variant) => [run(variant), null],
    uses: { computeContrast: (model) => model.computeContrast(null, { outputType: 'all' }) },
  },
  ...ALIGNMENT_EXAMPLES,
  NiftiMasker: masker(volumes, { smoothingFwhm: 6 }),
  NiftiLabelsMasker: masker(volumes, parcels),
  NiftiMapsMasker: masker(volumes, maps),
  NiftiSpheresMasker: masker(volumes, { seeds: [[25, 25, 25]], radius: 8 }),
  MultiNiftiMasker: masker(subjects, { maskStrategy: 'epi', smoothingFwhm: 6 }),
  MultiNiftiLabelsMasker: masker(subjects, parcels),
  MultiNiftiMapsMasker: masker(subjects, maps),
  SurfaceMasker: masker(surfaces, { smoothingFwhm: 12 }),
  SurfaceLabelsMasker: masker(surfaces, { labelsImg: onRings((vertex) => vertex % 4) }),
  SurfaceMapsMasker: masker(surfaces, { mapsImg: onRings(noiseMatrix(96, 3)) }),
  CiftiMasker: masker(greyordinates, { labelsImg: new CiftiImage({ brainModels, data: [[1, 1, 2, 0]] }) }),
};
