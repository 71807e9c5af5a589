import * as v from 'valibot';
import { mean, range } from '../core/arrays.js';
import { OptionError, within } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { checkLabels, type LabelsLike } from '../core/labels.js';
import { runOptions, verboseOption } from '../core/monitor.js';
import {
  numberFrom,
  option,
  resolveOptions,
  wholeNumber,
  withDefault,
  type Options,
  type Resolved,
} from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { estimatorTypeOf } from '../core/protocol.js';
import { randomStateOption } from '../core/random.js';
import type { Report, ReportOptions } from '../core/report.js';
import { warningOnce } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { validationCvOption, validationFolds, warnOfSplitGroups } from '../cv/folds.js';
import { checkScoring, plainScore, scoringOption, warnOfUniformFolds } from '../cv/scoring.js';
import { blocksOption, shuffler } from '../cv/shuffling.js';
import { groupOptions, type Fold } from '../cv/splitter.js';
import { checkOneEach, encodeTargets, isContinuous } from '../cv/targets.js';
import { givesProbabilities } from '../cv/validation.js';
import { layerOf, imageOf } from '../image/mask.js';
import type { NiftiImage } from '../image/nifti-image.js';
import { openSeries, unpack } from '../image/open.js';
import type { AnyImages, LoadedImage } from '../image/image-types.js';
import type { SurfaceImage } from '../image/surface/surface-image.js';
import { VolumeSpace } from '../image/volume-space.js';
import { Matrix } from '../linalg/matrix.js';
import { scatter } from '../linalg/rearrange.js';
import { imageOption } from '../maskers/options.js';
import { unmaskElements, type Signals } from '../maskers/unmask.js';
import type { CustomEstimator } from '../models/binary-model.js';
import type { Regressor, Scorer } from '../models/fitted-model.js';
import {
  checkGridAgainst,
  checkOneVsRest,
  estimatorArgsOption,
  estimatorOption,
  modelGridOf,
  type ModelGrid,
  type WithEstimator,
} from '../models/model-grid.js';
import { CLASSIFIER_NAMES, REGRESSOR_NAMES } from '../models/shorthands.js';
import { parallelOf, parallelOptions } from '../parallel/map-tasks.js';
import { exceeds, familywiseThreshold, permutationPValues } from '../stats/multiple-testing.js';
import { layOut } from './layout.js';
import { sweepAll } from './sweep-all.js';

const searchLightOptions = {
  /** The voxels or vertices that a searchlight may hold. */
  maskImg: imageOption,
  /** The centres. By default all of `maskImg`. */
  processMaskImg: imageOption,
  /** The radius of a searchlight, in millimetres. */
  radius: option(numberFrom(0), 2, 'a distance in millimetres'),
  /** What is cross-validated in each searchlight: any model, pipeline or search, or the shorthand for a model. */
  estimator: estimatorOption([...CLASSIFIER_NAMES, ...REGRESSOR_NAMES, 'gaussian_nb'], 'svc'),
  /** Options of the estimator, by scikit-learn's names. */
  estimatorArgs: estimatorArgsOption,
  /** The name of a score, or a function. `null` is accuracy, or R² for a regressor. */
  scoring: scoringOption<Scorer | Scorer<Regressor>>(null, null),
  /** A number of folds, a splitter, or a list of `{ train, test }`. `null` is one fold for each group, or 5 without groups. */
  cv: validationCvOption,
  /** How many times to repeat the whole map with shuffled labels, for `threshold` and `pValuesImg_`. */
  nPermutations: wholeNumber(0, 0),
  /** The seed of the shuffles. */
  randomState: withDefault(randomStateOption, 0),
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

const fitOptions = {
  ...groupOptions,
  /** Samples that keep one label between them when labels are shuffled, such as the volumes of a stimulus block. */
  blocks: blocksOption,
  ...runOptions,
};

export type SearchLightOptions = Options<typeof searchLightOptions>;
type Settings = Resolved<typeof searchLightOptions>;

interface State {
  readonly mask: LoadedImage;
  readonly processMask: LoadedImage;
  readonly folds: Fold[];
  /** Folds × centres. */
  readonly foldScores: Matrix;
  readonly maxima: Float64Array;
}

function modelOf({ estimator, estimatorArgs, scoring }: Settings): ModelGrid {
  if (estimator === 'gaussian_nb' && typeof scoring === 'function') {
    throw new OptionError(
      "gaussian_nb scores all searchlights at once, and has no model to give a scoring function. Name a score, such as 'accuracy', or use estimator: new GaussianNB().",
    );
  }
  return modelGridOf({ estimator, estimatorArgs, paramGrid: {} });
}

/**
 * Maps where the images carry information: an estimator is cross-validated in a small neighbourhood of each voxel or
 * vertex (Kriegeskorte et al. 2006, PNAS 103:3863). For surfaces, name the type of the maps: `SearchLight<SurfaceImage>`.
 * `fit` takes one volume and one label per sample, and gives one score for each centre.
 * @example
 * const searchLight = new SearchLight({ maskImg: 'mask.nii.gz', radius: 6, estimator: new NearestCentroid({ metric: 'correlation' }) });
 * await saveImg((await searchLight.fit('bold.nii.gz', labels, { groups: runs })).scoresImg_, 'accuracy.nii.gz');
 */
export class SearchLight<
  Img extends NiftiImage | SurfaceImage = NiftiImage,
  Choice extends SearchLightOptions['estimator'] = SearchLightOptions['estimator'],
> extends Estimator<typeof searchLightOptions, State> {
  static readonly savedAs: string = builtIn(this, 'SearchLight');

  constructor(options?: WithEstimator<SearchLightOptions, Choice>);
  constructor(options: SearchLightOptions & { estimator: CustomEstimator });
  constructor(options: SearchLightOptions = {}) {
    super(searchLightOptions, options);
  }

  /** The images are used as they are, so clean them first. `groups` and `blocks` also say how labels may be shuffled. */
  async fit(imgs: AnyImages, y: LabelsLike, options: Options<typeof fitOptions> = {}): Promise<this> {
    const { groups, blocks, ...run } = resolveOptions('SearchLight.fit', fitOptions, options);
    const settings = this.options;
    const { estimator, cv, nPermutations } = settings;
    const labels = checkLabels(y, 'y');
    const grid = modelOf(settings);
    const [model] = grid.models;
    const type =
      estimatorTypeOf(typeof estimator === 'string' ? model : estimator) ??
      (isContinuous(labels) ? 'regressor' : 'classifier');
    const scoring = settings.scoring ?? plainScore(type);
    const parallel = parallelOf(settings);
    // These two shorthands are scored from decision values that are no log-odds.
    checkScoring(
      scoring,
      type,
      estimator !== 'gaussian_nb' && estimator !== 'dummy_classifier' && givesProbabilities(model),
    );
    const isShorthand = typeof estimator === 'string';

    return this.runFit(run, (monitor) =>
      warningOnce(async () => {
        const series = await openSeries(imgs);
        checkOneEach(series, labels, 'y');
        if (groups !== null) checkOneEach(series, groups, 'groups');
        const targets = encodeTargets(labels, type);
        checkGridAgainst(grid, targets);
        if (isShorthand) checkOneVsRest(grid, targets);
        const makeFolds = validationFolds(cv, groups);
        const folds = makeFolds(targets);
        warnOfSplitGroups(folds, groups);
        warnOfUniformFolds(scoring, targets, folds);
        const shuffles =
          nPermutations > 0 ? Array.from(range(nPermutations), shuffler(targets, { ...settings, groups, blocks })) : [];
        const shuffled = await within('With shuffled labels', () =>
          shuffles.map((shuffle) => ({ y: shuffle, folds: makeFolds(shuffle) })),
        );

        const layout = await layOut(series, settings, monitor);
        const analysis = { model, isShorthand, scoring, groups };
        const { foldScores, maxima } = await sweepAll(
          series,
          layout,
          analysis,
          [{ y: targets, folds }, ...shuffled],
          parallel,
          monitor,
        );
        return { mask: imageOf(layout.mask), processMask: imageOf(layout.processMask), folds, foldScores, maxima };
      }),
    );
  }

  /**
   * The score that a centre must exceed for the chance of any false positive in the whole map to be at most `alpha`
   * (Nichols and Holmes 2002, Human Brain Mapping 15:1).
   */
  threshold(alpha = 0.05): number {
    const maxima = this.#maxima('threshold');
    if (!v.is(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), alpha)) {
      throw new OptionError(`alpha is ${show(alpha)}, but it must be a number between 0 and 1.`);
    }
    return familywiseThreshold(maxima, alpha);
  }

  /** `scoresImg_` with 0 wherever the corrected p-value is above `alpha`. */
  thresholdedImg(alpha = 0.05): Img {
    const scores = this.maskedScores_;
    const threshold = this.threshold(alpha);
    return this.#unmask(
      'thresholdedImg',
      scores.map((score) => (exceeds(score, threshold) ? score : 0)),
    );
  }

  /** A page with the map of scores, the options, the warnings and a methods paragraph. */
  generateReport(options: ReportOptions<'searchLight'> = {}): Promise<Report> {
    return this.report(
      'searchLight',
      ({ folds, maxima }) => ({ scoresImg: this.scoresImg_, scores: this.maskedScores_, folds, maxima }),
      options,
    );
  }

  /** The mean score over folds at each centre, and 0 elsewhere. */
  get scoresImg_(): Img {
    return this.#unmask('scoresImg_', this.maskedScores_);
  }

  /** A series with one map for each fold. */
  get foldScoresImg_(): Img {
    return this.#unmask('foldScoresImg_', this.stateFor('foldScoresImg_').foldScores);
  }

  /** The mean score of each centre, in the order of a masker's columns. */
  get maskedScores_(): Float64Array {
    const { foldScores } = this.stateFor('maskedScores_');
    return Float64Array.from(range(foldScores.columns), (centre) => mean(foldScores.getColumn(centre)));
  }

  /** The values of `scoresImg_` as nilearn's 3-D array: a y × z matrix for each x. For surfaces, each hemisphere's. */
  get scores_(): Matrix[] {
    const img: LoadedImage = this.scoresImg_;
    const { space, frame } = unpack(img);
    if (!(space instanceof VolumeSpace)) return Object.values((img as SurfaceImage).data);
    const [nx, ny, nz] = space.grid.shape;
    const slice = (x: number): Float64Array =>
      new Float64Array(ny * nz).map((_, index) => frame[x + nx * (Math.floor(index / nz) + ny * (index % nz))]);
    return Array.from(range(nx), (x) => new Matrix(ny, nz, slice(x)));
  }

  /** For each permutation, the highest score in the whole map. */
  get permutationMaxima_(): Float64Array {
    return this.stateFor('permutationMaxima_').maxima;
  }

  /** At each centre, the p-value corrected for the whole map; 1 elsewhere. `null` without permutations. */
  get pValuesImg_(): Img | null {
    const { maxima, processMask } = this.stateFor('pValuesImg_');
    if (maxima.length === 0) return null;
    const { space, frame } = unpack(processMask);
    const pValues = new Float64Array(space.size).fill(1);
    scatter(permutationPValues(this.maskedScores_, maxima), space.elementsOf(frame), pValues);
    return imageOf({ space, frame: pValues }) as Img;
  }

  /** The voxels or vertices that a searchlight could hold. */
  get maskImg_(): Img {
    return this.stateFor('maskImg_').mask as Img;
  }

  /** The centres. */
  get processMaskImg_(): Img {
    return this.stateFor('processMaskImg_').processMask as Img;
  }

  /** The number of centres. */
  get nElements_(): number {
    return this.stateFor('nElements_').foldScores.columns;
  }

  /** The folds of the real labels. */
  get cv_(): Fold[] {
    return this.stateFor('cv_').folds;
  }

  protected override checkTogether(options: Settings): void {
    modelOf(options);
  }

  #unmask(member: string, values: Signals): Img {
    return unmaskElements(values, layerOf(this.stateFor(member).processMask, 'the mask')) as Img;
  }

  #maxima(member: string): Float64Array {
    const { maxima } = this.stateFor(member);
    if (maxima.length > 0) return maxima;
    throw new OptionError(
      'A threshold needs permutations, and this SearchLight was fitted without. Set nPermutations, to 1000 for example.',
    );
  }
}
