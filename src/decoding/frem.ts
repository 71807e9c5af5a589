// Fast ensembles of regularised models: a decoder whose every fold works on its own clusters of voxels
// (Hoyos-Idrobo et al. 2018, NeuroImage 180:160).
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import { option, positiveNumber, withDefault, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { cvOption, ensembleFolds, type FoldMaker } from '../cv/folds.js';
import { ShuffleSplit, StratifiedShuffleSplit } from '../cv/shuffle-split.js';
import { layerOf } from '../image/mask.js';
import { ElementMasker } from '../maskers/element-masker.js';
import type { AnyMasker } from '../maskers/embedded.js';
import type { NiftiMasker } from '../maskers/nifti-masker.js';
import { countComponents, graphOf } from '../image/mask-graph.js';
import { BaseClassifier, BaseRegressor, type Typed } from './decoder.js';
import { needsLinear } from './frem-fold.js';
import { linearLearnerOf } from './learners/recipe.js';
import { Method } from './method.js';
import { classifierOptions, regressorOptions, type DecoderSettings } from './options.js';
import { extentOf, type Reader } from './samples.js';
import type { Training } from './training.js';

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

class FremMethod extends Method<DecoderSettings & { readonly clusteringPercentile: number }> {
  override folds(groups: Labels | null): FoldMaker {
    const cv = this.settings.cv ?? RANDOM_FOLDS;
    if (groups !== null && typeof cv === 'number') {
      warn(
        'VOXLEARN_IGNORED_OPTION',
        `groups were given, but FREM draws its ${cv} folds at random, across them. To keep groups whole, set cv: new LeaveOneGroupOut().`,
      );
    }
    return this.nestedFolds(groups);
  }

  override nestedFolds(groups: Labels | null): FoldMaker {
    const cv = this.settings.cv ?? RANDOM_FOLDS;
    if (typeof cv !== 'number') return super.folds(groups);
    const Splitter = this.type === 'classifier' ? StratifiedShuffleSplit : ShuffleSplit;
    return ensembleFolds(new Splitter({ nSplits: cv, randomState: 0 }), null, false);
  }

  override training(reader: Reader, samples: number, features: number): Training {
    const { clusteringPercentile: percentile, estimator } = this.settings;
    if (percentile === 100) return super.training(reader, samples, features);
    if (typeof estimator === 'string' && linearLearnerOf(this.recipe) === null) throw needsLinear(show(estimator));
    const { masker } = reader;
    const extent = extentOf(reader, features);
    if (!(masker instanceof ElementMasker) || masker.nElements_ !== features) {
      throw new OptionError(
        `FREM joins neighbouring voxels or vertices, but it cannot tell which of ${extent.name} are neighbours. Give the mask of a volume or a surface, or set clusteringPercentile: 100.`,
      );
    }
    const wanted = Math.floor((features * percentile) / 100);
    if (wanted === 0)
      throw new OptionError(`clusteringPercentile ${percentile} makes 0 clusters of ${extent.name}. Raise it.`);
    const graph = graphOf(layerOf(masker.maskImg_, 'the mask'));
    // Pieces of the mask that do not touch stay apart.
    const clusters = Math.max(wanted, countComponents(graph));
    return {
      ...this.trainingOn({ ...extent, count: clusters, name: `the ${clusters} clusters` }, samples),
      agglomeration: { graph, clusters },
    };
  }
}

/** A `Decoder` with steadier and smoother weight maps. */
export class FREMClassifier<Used extends AnyMasker = NiftiMasker> extends BaseClassifier<
  typeof fremClassifierOptions,
  Used,
  FREMClassifierOptions['estimator']
> {
  static readonly savedAs: string = builtIn(this, 'FREMClassifier');

  constructor(options: Typed<FREMClassifierOptions, Used, FREMClassifierOptions['estimator']> = {}) {
    super(fremClassifierOptions, options);
  }

  /** @internal */
  protected override method(): Method {
    return new FremMethod('classifier', this.options, this.given);
  }
}

/** A `DecoderRegressor` with steadier and smoother weight maps. */
export class FREMRegressor<Used extends AnyMasker = NiftiMasker> extends BaseRegressor<
  typeof fremRegressorOptions,
  Used,
  FREMRegressorOptions['estimator']
> {
  static readonly savedAs: string = builtIn(this, 'FREMRegressor');

  constructor(options: Typed<FREMRegressorOptions, Used, FREMRegressorOptions['estimator']> = {}) {
    super(fremRegressorOptions, options);
  }

  /** @internal */
  protected override method(): Method {
    return new FremMethod('regressor', this.options, this.given);
  }
}
