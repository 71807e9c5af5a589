// Fast ensembles of regularised models: a decoder whose every fold works on its own clusters of voxels
// (Hoyos-Idrobo et al. 2018, NeuroImage 180:160).
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { option, positiveNumber, withDefault, type Options } from '../core/options.js';
import type { EstimatorType } from '../core/protocol.js';
import { builtIn } from '../core/registry.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { cvOption, ensembleFolds } from '../cv/folds.js';
import { LeaveOneGroupOut } from '../cv/leave-one-group-out.js';
import { ShuffleSplit, StratifiedShuffleSplit } from '../cv/shuffle-split.js';
import { layerOf } from '../image/mask.js';
import { ElementMasker } from '../maskers/element-masker.js';
import type { AnyMasker } from '../maskers/embedded.js';
import type { NiftiMasker } from '../maskers/nifti-masker.js';
import { pathsOf } from '../models/linear/paths.js';
import { countComponents, graphOf } from '../image/mask-graph.js';
import { needsLinear } from './clustered-folds.js';
import { ClassifyingDecoder, RegressingDecoder, type Typed, type WithCustomEstimator } from './decoder.js';
import type { DecodingMethod } from './nested.js';
import { classifierOptions, regressorOptions } from './options.js';
import { featureExtentOf, planScreening } from './screening.js';
import { choosesIteration } from './size.js';

const RANDOM_FOLDS = 30;

const fremOptions = {
  /** A number is that many random splits, each of which holds out a tenth. */
  cv: withDefault(cvOption, RANDOM_FOLDS),
  /** How many clusters each fold makes, as a percentage of the voxels. Screening then applies to the clusters. */
  clusteringPercentile: option(v.pipe(positiveNumber, v.maxValue(100)), 10, 'a number above 0, up to 100'),
};
const fremClassifierOptions = { ...classifierOptions, ...fremOptions };
const fremRegressorOptions = { ...regressorOptions, ...fremOptions };

export type FREMClassifierOptions = Options<typeof fremClassifierOptions>;
export type FREMRegressorOptions = Options<typeof fremRegressorOptions>;

/** A decoder's method with FREM's two changes: random folds, and clusters in place of voxels. */
function withClustering(method: DecodingMethod, type: EstimatorType, percentile: number): DecodingMethod {
  const { settings, grid, scoring } = method;
  const cv = settings.cv ?? RANDOM_FOLDS;

  const folds: DecodingMethod['folds'] = (groups, isNested) => {
    if (typeof cv !== 'number') return method.folds(groups, isNested);
    if (groups !== null && !isNested) {
      warn(
        'VOXLEARN_IGNORED_OPTION',
        `groups were given, but FREM draws its ${cv} folds at random, across them. To keep groups whole, set cv: new LeaveOneGroupOut().`,
      );
    }
    const Splitter = type === 'classifier' ? StratifiedShuffleSplit : ShuffleSplit;
    return ensembleFolds(new Splitter({ nSplits: cv, randomState: 0 }), null, false);
  };

  const plan: DecodingMethod['plan'] = (masker, samples, features) => {
    if (percentile === 100) return method.plan(masker, samples, features);
    const { estimator } = settings;
    if (typeof estimator === 'string' && pathsOf(grid.models, type === 'classifier' ? 2 : 0) === null)
      throw needsLinear(show(estimator));
    const extent = featureExtentOf(masker, features);
    if (!(masker instanceof ElementMasker) || masker.nElements_ !== features) {
      throw new OptionError(
        `FREM joins neighbouring voxels or vertices, but it cannot tell which of ${extent.name} are neighbours. Give the mask of a volume or a surface, or set clusteringPercentile: 100.`,
      );
    }
    const wanted = Math.floor((features * percentile) / 100);
    if (wanted === 0)
      throw new OptionError(`clusteringPercentile ${percentile} makes 0 clusters of ${extent.name}. Raise it.`);
    const graph = graphOf(layerOf(masker.maskImg_, 'the mask'));
    // Connected components of the mask are never joined.
    const clusters = Math.max(wanted, countComponents(graph));
    const screening = planScreening(settings, { ...extent, count: clusters, name: `the ${clusters} clusters` });
    const iterates = choosesIteration(settings, grid, type, samples, screening.nSelected);
    return { grid, scoring, screening, iterates, clustering: { graph, clusters } };
  };

  return { ...method, folds, plan };
}

/**
 * A `Decoder` with steadier and smoother weight maps. `fit` takes one volume and one label per sample.
 * @example
 * const frem = await new FREMClassifier({ mask: 'mask.nii.gz' }).fit('bold.nii.gz', labels);
 * await saveImg(frem.maps_.face.weights, 'weights.nii.gz');
 */
export class FREMClassifier<
  Used extends AnyMasker = NiftiMasker,
  const Choice extends FREMClassifierOptions['estimator'] = FREMClassifierOptions['estimator'],
> extends ClassifyingDecoder<typeof fremClassifierOptions, Used, Choice> {
  static readonly savedAs: string = builtIn(this, 'FREMClassifier');

  constructor(options?: Typed<FREMClassifierOptions, Used, Choice>);
  constructor(options: WithCustomEstimator<FREMClassifierOptions, Used>);
  constructor(options: FREMClassifierOptions = {}) {
    super(fremClassifierOptions, options);
  }

  /** @internal */
  protected override get leavesOneGroupOut(): boolean {
    return this.options.cv instanceof LeaveOneGroupOut;
  }

  /** @internal */
  protected override method(): DecodingMethod {
    return withClustering(super.method(), this.estimatorType, this.options.clusteringPercentile);
  }
}

/**
 * A `DecoderRegressor` with steadier and smoother weight maps. `fit` takes one volume and one value per sample.
 * @example
 * const frem = await new FREMRegressor({ mask: 'mask.nii.gz' }).fit(scans, ages);
 * await saveImg(frem.maps_.beta.weights, 'weights.nii.gz');
 */
export class FREMRegressor<
  Used extends AnyMasker = NiftiMasker,
  const Choice extends FREMRegressorOptions['estimator'] = FREMRegressorOptions['estimator'],
> extends RegressingDecoder<typeof fremRegressorOptions, Used, Choice> {
  static readonly savedAs: string = builtIn(this, 'FREMRegressor');

  constructor(options?: Typed<FREMRegressorOptions, Used, Choice>);
  constructor(options: WithCustomEstimator<FREMRegressorOptions, Used>);
  constructor(options: FREMRegressorOptions = {}) {
    super(fremRegressorOptions, options);
  }

  /** @internal */
  protected override get leavesOneGroupOut(): boolean {
    return this.options.cv instanceof LeaveOneGroupOut;
  }

  /** @internal */
  protected override method(): DecodingMethod {
    return withClustering(super.method(), this.estimatorType, this.options.clusteringPercentile);
  }
}
