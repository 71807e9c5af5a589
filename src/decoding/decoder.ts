import { Estimator } from '../core/estimator.js';
import { checkLabels, type Label, type Labels } from '../core/labels.js';
import { monitored, runOptions, type RunOptions } from '../core/monitor.js';
import { resolveOptions, type Given } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { classifierFolds } from '../cv/folds.js';
import { groupOptions, type Fold } from '../cv/splitter.js';
import type { NiftiImage } from '../image/nifti-image.js';
import { openSeries } from '../image/open.js';
import type { Images } from '../image/picture.js';
import { asMatrix, isMatrixLike, type Matrix, type MatrixLike } from '../linalg/matrix.js';
import { rowOf, stackRows } from '../linalg/rearrange.js';
import type { NiftiMasker } from '../maskers/nifti-masker.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import type { Scaling } from '../signal/scaling.js';
import { buildMasker, cleanNewSamples, extractNewSamples, warnOfTemporalCleaning } from './embedded-masker.js';
import { averageModels, type Ensemble } from './ensemble.js';
import { checkProblemSize, fitFolds } from './fit-folds.js';
import { LinearClassifier } from './linear-model.js';
import { costsOf, decoderOptions, type DecoderOptions } from './options.js';
import { callScorer, scorerFor, type Scorer } from './scoring.js';
import { planScreening, screen } from './screening.js';
import { checkClassesInTraining, checkOnePerVolume, encodeClasses } from './targets.js';

const fitOptions = { ...groupOptions, ...runOptions };

export type DecoderFitOptions = Given<typeof fitOptions>;

interface State extends Ensemble {
  readonly masker: NiftiMasker;
  readonly scaling: Scaling | null;
  readonly classes: Label[];
  readonly folds: Fold[];
  readonly screeningPercentile: number;
}

const MOST_QUIET_DISAGREEMENT = 0.25;

/**
 * Classifies brain images. Each class is set against the rest; in each fold the voxels are screened and C is chosen
 * on the held-out samples; the folds' models are then averaged (Hoyos-Idrobo et al. 2018, NeuroImage 180:160).
 */
export class Decoder extends Estimator<typeof decoderOptions, State> {
  static readonly savedAs: string = 'Decoder';

  constructor(options: DecoderOptions = {}) {
    super(decoderOptions, options);
  }

  async fit(imgs: Images, y: Labels, options: DecoderFitOptions = {}): Promise<this> {
    const { groups, ...run } = resolveOptions('Decoder.fit', fitOptions, options);
    const [settings, given, labels] = [this.options, this.given, checkLabels(y, 'y')];
    return monitored({ ...run, verbose: settings.verbose }, async (monitor) => {
      const series = await openSeries(imgs);
      const { classes, codes } = encodeClasses(labels, series);
      if (groups !== null) checkOnePerVolume(series, groups, 'groups');
      const folds = classifierFolds(settings.cv, labels, groups, 'cv' in given);
      checkClassesInTraining({ classes, codes }, folds);

      const masker = await buildMasker(settings, given).fitSubjects([{ imgs, series }], monitor);
      const screening = planScreening(settings.screeningPercentile, masker.nElements_, masker.affine_);
      checkProblemSize(series.length, screening.kept);
      const positives = classes.length === 2 ? [1] : [...classes.keys()];
      const { signals: samples, cleaningPlan } = await masker.extract(series, {}, monitor, true);
      const scaling = await cleanInPlace(samples, cleaningPlan, monitor);

      const features = await screen(
        { samples, codes, classCount: classes.length, positives, folds },
        screening,
        monitor,
      );
      const problems = positives.flatMap((positive, place) => {
        const signs = Int8Array.from(codes, (code) => (code === positive ? 1 : -1));
        return folds.map((fold, index) => ({ ...fold, signs, features: features[place][index] }));
      });
      const costs = costsOf(settings);
      const models = await fitFolds(
        samples,
        problems,
        { ...settings, costs, scoring: settings.scoring ?? 'accuracy' },
        monitor,
      );
      const ensemble = averageModels(models, features, costs, samples.columns);
      return this.fitted({ masker, scaling, classes, folds, screeningPercentile: screening.percentile, ...ensemble });
    });
  }

  /** The class of each image. A matrix is taken as rows that are already masked and cleaned, here and below. */
  async predict(imgs: Images | MatrixLike, options: RunOptions = {}): Promise<Label[]> {
    return this.#apply('predict', imgs, options, (model, X) => model.predict(X));
  }

  /** For two classes, one value per image, positive for `classes_[1]`. For more, images × classes. */
  async decisionFunction(imgs: Images | MatrixLike, options: RunOptions = {}): Promise<Float64Array | Matrix> {
    return this.#apply('decisionFunction', imgs, options, (model, X) => model.decisionFunction(X));
  }

  /** The score that `scoring` names. With more than two classes, one that is defined per class is averaged. */
  async score(imgs: Images | MatrixLike, y: Labels, options: RunOptions = {}): Promise<number> {
    this.stateFor('score');
    const labels = checkLabels(y, 'y');
    return this.#apply('score', imgs, options, (model, X, name) => {
      checkOnePerVolume({ name, length: X.rows }, labels, 'y');
      return callScorer(this.scorer_, model, X, labels);
    });
  }

  /** In sorted order. */
  get classes_(): Label[] {
    return [...this.stateFor('classes_').classes];
  }

  get nClasses_(): number {
    return this.stateFor('nClasses_').classes.length;
  }

  get masker_(): NiftiMasker {
    return this.stateFor('masker_').masker;
  }

  get maskImg_(): NiftiImage {
    return this.stateFor('maskImg_').masker.maskImg_;
  }

  /** The number of voxels in the mask. */
  get nElements_(): number {
    return this.stateFor('nElements_').coef.columns;
  }

  /** The percentage of the mask's voxels that the screening was set to keep. */
  get screeningPercentile_(): number {
    return this.stateFor('screeningPercentile_').screeningPercentile;
  }

  /** The mean weights over folds, classes × voxels. For two classes there is one row, positive for `classes_[1]`. */
  get coef_(): Matrix {
    return this.stateFor('coef_').coef;
  }

  /** One value for each row of `coef_`. */
  get intercept_(): Float64Array {
    return this.stateFor('intercept_').intercept;
  }

  /** The deviation of the weights over folds, with a row for every class. Folds overlap, so it is no standard error. */
  get stdCoef_(): Matrix {
    const { stdCoef } = this.stateFor('stdCoef_');
    return stdCoef.rows === 1 ? stackRows([stdCoef.data, stdCoef.data]) : stdCoef;
  }

  /**
   * Each class's weights as an image. For two classes this follows nilearn: the first class's image is `coef_`, so its
   * positive voxels favour the *second* class, and the second class's image is the negative of that.
   */
  get coefImg_(): Record<string, NiftiImage> {
    return this.#byClass('coefImg_', ({ masker, coef }, row, isMirror) =>
      masker.inverseTransform(rowOf(coef, row).map((weight) => (isMirror ? 0 - weight : weight))),
    );
  }

  get stdCoefImg_(): Record<string, NiftiImage> {
    return this.#byClass('stdCoefImg_', ({ masker, stdCoef }, row) => masker.inverseTransform(rowOf(stdCoef, row)));
  }

  get cv_(): Fold[] {
    return this.stateFor('cv_').folds;
  }

  /**
   * For each class and fold, the best score over the grid, for that class against the rest, on the samples that chose
   * it. It is optimistic, and it is not the multi-class accuracy: do not report it as the decoder's performance.
   */
  get cvScores_(): Record<string, number[]> {
    return this.#byClass('cvScores_', ({ scores }, row) => scores[row]);
  }

  /** For each class, the value of each parameter that each fold chose. */
  get cvParams_(): Record<string, Record<string, number[]>> {
    return this.#byClass('cvParams_', ({ params }, row) => params[row]);
  }

  get scorer_(): Scorer {
    this.stateFor('scorer_');
    return scorerFor(this.options.scoring ?? 'accuracy');
  }

  /** The number of columns of `y`. */
  get nOutputs_(): number {
    this.stateFor('nOutputs_');
    return 1;
  }

  /** What a dummy estimator predicts; `null` for every other. */
  get dummyOutput_(): Matrix | null {
    this.stateFor('dummyOutput_');
    return null;
  }

  /** Two classes share one row of the state, and the second is the mirror of the first. */
  #byClass<Value>(
    member: string,
    valueOf: (state: State, row: number, isMirror: boolean) => Value,
  ): Record<string, Value> {
    const state = this.stateFor(member);
    const isPair = state.classes.length === 2;
    return Object.fromEntries(
      state.classes.map((label, code) => [String(label), valueOf(state, isPair ? 0 : code, isPair && code === 1)]),
    );
  }

  async #apply<Result>(
    method: string,
    imgs: Images | MatrixLike,
    options: RunOptions,
    use: (model: LinearClassifier, X: Matrix, name: string) => Result | Promise<Result>,
  ): Promise<Result> {
    const { masker, scaling, classes, coef, intercept } = this.stateFor(method);
    const run = resolveOptions(`Decoder.${method}`, runOptions, options);
    const model = new LinearClassifier(classes, coef, intercept);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      if (isMatrixLike(imgs)) return use(model, asMatrix(imgs, 'X'), 'X');
      const series = await openSeries(imgs);
      const raw = await extractNewSamples(masker, series, scaling !== null, monitor);
      const onTraining = this.options.standardizeOn === 'train' || series.length === 1;
      if (onTraining && scaling !== null) warnOfTemporalCleaning(masker, series);
      const mustCompare = !onTraining && scaling !== null && !('standardizeOn' in this.given);
      const copy = mustCompare ? { ...raw, signals: raw.signals.clone() } : null;
      const otherWay = copy && model.predict(await cleanNewSamples(copy, scaling, monitor.quiet()));
      const X = await cleanNewSamples(raw, onTraining ? scaling : null, monitor);
      if (otherWay !== null) warnOfDisagreement(model.predict(X), otherWay);
      return use(model, X, series.name);
    });
  }
}

function warnOfDisagreement(byBatch: Label[], byTraining: Label[]): void {
  const differing = byBatch.filter((label, sample) => label !== byTraining[sample]).length;
  if (differing <= MOST_QUIET_DISAGREEMENT * byBatch.length) return;
  warn(
    'VOXLEARN_BATCH_STANDARDIZATION',
    `${differing} of ${byBatch.length} images change class if they are standardized as the training images were, and not by their own mean and deviation. Set standardizeOn: 'train' if this batch is small or mostly of one class, or 'batch' if it is a balanced run.`,
  );
}
