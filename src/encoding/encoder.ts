import { pick, range } from '../core/arrays.js';
import { DataError, within } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { Labels } from '../core/labels.js';
import { monitored, runOptions, verboseOption, type Monitor, type RunOptions } from '../core/monitor.js';
import {
  choice,
  listOf,
  optional,
  positiveNumber,
  resolveOptions,
  type Options,
  type Resolved,
} from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Report, ReportOptions } from '../core/report.js';
import { count } from '../core/wording.js';
import { validationCvOption, validationFolds, warnOfSplitGroups, type Cv } from '../cv/folds.js';
import { groupOptions, type Fold } from '../cv/splitter.js';
import { checkOneEach } from '../cv/targets.js';
import { Matrix } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';
import { embeddedMaskerOptions, type AnyMasker, type MaskerImage, type MaskOr } from '../maskers/embedded.js';
import type { NiftiMasker } from '../maskers/nifti-masker.js';
import type { Signals } from '../maskers/paint.js';
import { parallelOf, parallelOptions } from '../parallel/map-tasks.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import { planCleaning } from '../signal/plan.js';
import {
  cleaningFor,
  drawn,
  fitReader,
  maskerOf,
  openSource,
  readRows,
  settingsOf,
  type Reader,
  type Samples,
  type Source,
} from '../decoding/samples.js';
import type { Round } from './block.js';
import { alignFeatures, readFeatures, type Features, type FeatureTable } from './features.js';
import { explainedShares, fitVoxels, type VoxelModels } from './fit-voxels.js';

const encoderOptions = {
  estimator: choice(['ridge', 'lasso'], 'ridge'),
  /** The penalties from which each voxel chooses its own. By default a wide range on the data's scale. */
  alphas: optional<ArrayLike<number>>(listOf(positiveNumber), 'a list of positive numbers'),
  /** The folds that R² is measured on. */
  cv: validationCvOption,
  /** The folds, within each training set, that choose the penalties. Ridge leaves one sample out, and the lasso has 5. */
  alphaCv: validationCvOption,
  ...embeddedMaskerOptions,
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

const fitOptions = { ...groupOptions, ...runOptions };

export type VoxelwiseEncoderOptions = Options<typeof encoderOptions>;

interface State extends Reader, VoxelModels {
  readonly names: string[];
  /** Whether the names are the table's own. */
  readonly isNamed: boolean;
  readonly folds: Fold[];
}

/** The side of the features' Gram matrix. */
const MAX_FEATURES = 5000;

function checkRows(source: Source, { name, values }: FeatureTable): void {
  if (values.rows === source.length) return;
  const hint = values.columns === source.length ? 'It seems to be transposed.' : 'Give one row for each.';
  throw new DataError(
    `${source.name} has ${count(source.length, 'sample')}, but ${name} has ${count(values.rows, 'row')}. ${hint}`,
  );
}

function checkFeatures({ name, values: { rows, columns, data } }: FeatureTable, estimator: string): void {
  if (data.every((value, index) => value === data[index % columns])) {
    throw new DataError(
      `No column of ${name} varies from image to image, so there is nothing to predict from. The intercept needs no column.`,
    );
  }
  if (columns <= MAX_FEATURES || (estimator === 'ridge' && rows <= MAX_FEATURES)) return;
  throw new DataError(
    `${name} has ${columns} features, and the limit is ${MAX_FEATURES}, unless a ridge regression has at most that many samples. Use fewer features.`,
  );
}

function foldsOf(cv: Cv, samples: number, groups: Labels | null): Fold[] {
  return validationFolds(cv, groups)({ classes: null, values: new Float64Array(samples) });
}

function roundOf(
  settings: Resolved<typeof encoderOptions>,
  train: Int32Array,
  test: Int32Array | null,
  groups: Labels | null,
): Round {
  const { estimator, alphas, alphaCv } = settings;
  if (train.length < 3)
    throw new DataError(`There are only ${train.length} samples to learn from. Give more images, or use more folds.`);
  if (alphas?.length === 1 || (alphaCv === null && estimator === 'ridge')) return { train, test, inner: null };
  const inner = foldsOf(alphaCv ?? 5, train.length, groups && Array.from(train, (sample) => groups[sample]));
  return {
    train,
    test,
    inner: inner.map((fold) => ({ train: pick(train, fold.train), test: pick(train, fold.test) })),
  };
}

async function cleanRows(reader: Reader, source: Source, isTraining: boolean, monitor: Monitor): Promise<Matrix> {
  const { runs } = settingsOf(reader);
  const cleaning = await cleaningFor(
    reader,
    source,
    isTraining || runs?.length === source.length ? {} : { runs: null },
    monitor,
  );
  const signals = await readRows(reader, source, isTraining, monitor);
  await cleanInPlace(signals, planCleaning(cleaning), monitor);
  return signals;
}

function predictRows({ coef, intercept, names, isNamed }: State, table: FeatureTable): Matrix {
  const predicted = multiply(alignFeatures(table, names, isNamed), coef);
  for (let index = 0; index < predicted.data.length; index++)
    predicted.data[index] += intercept[index % intercept.length];
  return predicted;
}

/** Predicts each voxel from a table of features, with a linear model of its own (Naselaris et al. 2011, NeuroImage 56:400). */
export class VoxelwiseEncoder<Used extends AnyMasker = NiftiMasker> extends Estimator<typeof encoderOptions, State> {
  static readonly savedAs: string = builtIn(this, 'VoxelwiseEncoder');

  constructor(options: Omit<VoxelwiseEncoderOptions, 'mask'> & { mask?: MaskOr<Used> } = {}) {
    super(encoderOptions, options);
  }

  async fit(imgs: Samples, features: Features, options: Options<typeof fitOptions> = {}): Promise<this> {
    const { groups, ...run } = resolveOptions('VoxelwiseEncoder.fit', fitOptions, options);
    const settings = this.options;
    const given = this.given;
    const { estimator, verbose } = settings;
    return monitored({ ...run, verbose }, async (monitor) => {
      const table = await readFeatures(features);
      const source = await openSource(imgs);
      checkRows(source, table);
      checkFeatures(table, estimator);
      if (groups !== null) checkOneEach(source, groups, 'groups');
      const folds = foldsOf(settings.cv, source.length, groups);
      warnOfSplitGroups(folds, groups);
      const sets = [...folds, { train: range(source.length), test: null }];
      const rounds = await within('Choosing alphas', () =>
        sets.map(({ train, test }) => roundOf(settings, train, test, groups)),
      );

      const reader = await fitReader(source, { settings, given }, monitor);
      const signals = await cleanRows(reader, source, true, monitor);
      const alphas = settings.alphas && Array.from(settings.alphas);
      const models = await fitVoxels(
        table.values,
        signals,
        { rounds, estimator, alphas },
        parallelOf(settings),
        monitor,
      );
      const names = table.names ?? Array.from(range(table.values.columns), (column) => `x${column}`);
      return this.fitted({ ...reader, ...models, names, isNamed: table.names !== null, folds });
    });
  }

  /** The series that the features predict, on the scale of the cleaned images. Columns are matched by name. */
  async predict(features: Features): Promise<MaskerImage<Used>> {
    return this.#drawn('predict', predictRows(this.stateFor('predict'), await readFeatures(features)));
  }

  /** The same as a matrix of samples × voxels. */
  async predictSignals(features: Features): Promise<Matrix> {
    return predictRows(this.stateFor('predictSignals'), await readFeatures(features));
  }

  /** Each voxel's R² on new images, which are cleaned as the training images were. */
  async score(imgs: Samples, features: Features, options: RunOptions = {}): Promise<Float64Array> {
    const state = this.stateFor('score');
    const run = resolveOptions('VoxelwiseEncoder.score', runOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const table = await readFeatures(features);
      const source = await openSource(imgs);
      checkRows(source, table);
      if (source.length < 2)
        throw new DataError(`R² needs two samples or more, but ${source.name} has one. Use predict.`);
      const predicted = predictRows(state, table);
      const signals = await cleanRows(state, source, false, monitor);
      if (signals.columns !== predicted.columns) {
        throw new DataError(
          `X has ${signals.columns} columns, but the encoder has ${predicted.columns}. Give one column for each.`,
        );
      }
      const errors = new Float64Array(signals.columns);
      signals.data.forEach((value, index) => (errors[index % errors.length] += (value - predicted.data[index]) ** 2));
      return explainedShares(signals, errors);
    });
  }

  /** A page with the map of R², the options, the warnings and a methods paragraph. */
  generateReport(options: ReportOptions<'encoder'> = {}): Promise<Report> {
    return this.report(
      'encoder',
      ({ masker, names, r2, folds }) => ({
        masker: masker?.record() ?? null,
        r2Img: masker && this.r2Img_,
        names,
        r2,
        folds,
      }),
      options,
    );
  }

  get featureNames_(): string[] {
    return [...this.stateFor('featureNames_').names];
  }

  /** Features × voxels, from the fit to all samples. */
  get coef_(): Matrix {
    return this.stateFor('coef_').coef;
  }

  /** Each feature's weights as an image, under its name. */
  get coefImg_(): Record<string, MaskerImage<Used>> {
    const { names, coef } = this.stateFor('coefImg_');
    return Object.fromEntries(names.map((name, row) => [name, this.#drawn('coefImg_', rowOf(coef, row))]));
  }

  get intercept_(): Float64Array {
    return this.stateFor('intercept_').intercept;
  }

  /** The penalty that each voxel chose. */
  get alpha_(): Float64Array {
    return this.stateFor('alpha_').alpha;
  }

  get alphaImg_(): MaskerImage<Used> {
    return this.#drawn('alphaImg_', this.stateFor('alphaImg_').alpha);
  }

  /** Each voxel's R² over the held-out predictions of all folds, whose penalties were chosen without those samples. */
  get r2_(): Float64Array {
    return this.stateFor('r2_').r2;
  }

  get r2Img_(): MaskerImage<Used> {
    return this.#drawn('r2Img_', this.stateFor('r2Img_').r2);
  }

  get cv_(): Fold[] {
    return this.stateFor('cv_').folds;
  }

  get masker_(): Used {
    return maskerOf(this.stateFor('masker_'), 'masker_') as Used;
  }

  get maskImg_(): Used['maskImg_'] {
    return maskerOf(this.stateFor('maskImg_'), 'maskImg_').maskImg_;
  }

  #drawn(member: string, values: Signals): MaskerImage<Used> {
    return drawn(this.stateFor(member), member, values) as MaskerImage<Used>;
  }
}
