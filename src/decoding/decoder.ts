import type { Label } from '../core/labels.js';
import type { RunOptions } from '../core/monitor.js';
import type { Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { probabilitiesOf } from '../cv/scores.js';
import type { Matrix } from '../linalg/matrix.js';
import type { AnyMasker, MaskOr } from '../maskers/embedded.js';
import type { NiftiMasker } from '../maskers/nifti-masker.js';
import { BaseDecoder } from './base-decoder.js';
import type { DecoderState } from './state.js';
import { decisionsOf, labelsOf, noProbabilities } from './models.js';
import { classifierOptions, regressorOptions } from './options.js';
import type { Samples } from './samples.js';

export type DecoderOptions = Options<typeof classifierOptions>;
export type DecoderRegressorOptions = Options<typeof regressorOptions>;

/** Options from which the types of the attributes follow. For surfaces without a masker, name it: `Decoder<SurfaceMasker>`. */
export type Typed<Options, Used extends AnyMasker, Choice> = Omit<Options, 'mask' | 'estimator'> & {
  mask?: MaskOr<Used>;
  estimator?: Choice;
};

const classesOf = (state: DecoderState): readonly Label[] => state.classes ?? [];

/** Each class is set against the rest. */
export abstract class BaseClassifier<
  Table extends typeof classifierOptions,
  Used extends AnyMasker,
  Choice,
> extends BaseDecoder<Table, Used, Choice> {
  override readonly estimatorType = 'classifier';

  /** The class of each image. */
  override async predict(imgs: Samples, options: RunOptions = {}): Promise<Label[]> {
    const classes = classesOf(this.stateFor('predict'));
    return labelsOf(await this.outputs('predict', imgs, options), classes);
  }

  /** For two classes, one value per image, positive for `classes_[1]`. For more, images × classes. */
  async decisionFunction(imgs: Samples, options: RunOptions = {}): Promise<Float64Array | Matrix> {
    return decisionsOf(await this.outputs('decisionFunction', imgs, options));
  }

  /** Images × classes, from a logistic estimator. */
  async predictProba(imgs: Samples, options: RunOptions = {}): Promise<Matrix> {
    if (!this.stateFor('predictProba').isLogistic) throw noProbabilities();
    return probabilitiesOf(await this.outputs('predictProba', imgs, options));
  }

  /** In sorted order. */
  get classes_(): Label[] {
    return [...classesOf(this.stateFor('classes_'))];
  }

  get nClasses_(): number {
    return classesOf(this.stateFor('nClasses_')).length;
  }
}

export abstract class BaseRegressor<
  Table extends typeof regressorOptions,
  Used extends AnyMasker,
  Choice,
> extends BaseDecoder<Table, Used, Choice> {
  override readonly estimatorType = 'regressor';

  /** The predicted value for each image. */
  override async predict(imgs: Samples, options: RunOptions = {}): Promise<Float64Array> {
    return (await this.outputs('predict', imgs, options)).data as Float64Array;
  }
}

/** Classifies brain images. */
export class Decoder<
  Used extends AnyMasker = NiftiMasker,
  const Choice extends DecoderOptions['estimator'] = DecoderOptions['estimator'],
> extends BaseClassifier<typeof classifierOptions, Used, Choice> {
  static readonly savedAs: string = builtIn(this, 'Decoder');

  constructor(options: Typed<DecoderOptions, Used, Choice> = {}) {
    super(classifierOptions, options);
  }
}

/** Predicts a number, such as age, from brain images. */
export class DecoderRegressor<
  Used extends AnyMasker = NiftiMasker,
  const Choice extends DecoderRegressorOptions['estimator'] = DecoderRegressorOptions['estimator'],
> extends BaseRegressor<typeof regressorOptions, Used, Choice> {
  static readonly savedAs: string = builtIn(this, 'DecoderRegressor');

  constructor(options: Typed<DecoderRegressorOptions, Used, Choice> = {}) {
    super(regressorOptions, options);
  }
}
