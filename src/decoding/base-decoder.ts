import { Estimator } from '../core/estimator.js';
import { DataError } from '../core/errors.js';
import { checkLabels, type Labels } from '../core/labels.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions, type Options, type Resolved } from '../core/options.js';
import type { Report, ReportOptions } from '../core/report.js';
import type { Examination } from '../cv/examination.js';
import { callScorer, plainScore, warnOfUniformFolds } from '../cv/scoring.js';
import { groupOptions, type Fold } from '../cv/splitter.js';
import { checkOneEach, encodeTargets, type Counted, type EstimatorType } from '../cv/targets.js';
import { Series } from '../image/series.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf, stackRows } from '../linalg/rearrange.js';
import type { AnyMasker, MaskerImage } from '../maskers/embedded.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import { planCleaning } from '../signal/plan.js';
import { trainEnsemble, warnOfDoubts } from './ensemble.js';
import { expectFolds } from './fit-folds.js';
import { deferredEvaluation, type Evaluate } from './facts.js';
import { checkRecipe, isLogistic, recipeOf } from './learners/recipe.js';
import { Method, standardizeOnFor } from './method.js';
import {
  decideInTurns,
  featureCountOf,
  modelOf,
  noWeightMap,
  scoreOutputs,
  scorerFor,
  type Classifier,
  type Regressor,
  type Scorer,
} from './models.js';
import { NestedDecoding } from './nested.js';
import type { commonOptions, DecoderSettings } from './options.js';
import { patternsOf } from './patterns.js';
import { cleaningFor, drawn, fitReader, maskerOf, openSource, readRows, type Samples } from './samples.js';
import { positivesOf } from './screening.js';
import { recordOf, readBatch, type DecoderState } from './state.js';
import { isPlainData } from './training.js';

const fitOptions = { ...groupOptions, ...runOptions };

export type DecoderFitOptions = Options<typeof fitOptions>;

/** A dummy estimator has `null` for its weights, as in nilearn. */
type UnlessDummy<Choice, Value> = [Choice] extends [`dummy_${string}`] ? null : Value;
type Images<Used extends AnyMasker, Choice> = UnlessDummy<Choice, Record<string, MaskerImage<Used>>>;

/**
 * In each fold the features are screened, and the estimator's arguments are chosen on the held-out samples; the folds'
 * models are then averaged (Hoyos-Idrobo et al. 2018, NeuroImage 180:160).
 */
export abstract class BaseDecoder<Table extends typeof commonOptions, Used extends AnyMasker, Choice> extends Estimator<
  Table,
  DecoderState
> {
  abstract readonly estimatorType: EstimatorType;
  #evaluate: Evaluate | null = null;

  override get sampleColumns(): readonly 'groups'[] {
    return ['groups'];
  }

  async fit(imgs: Samples, y: Labels, options: DecoderFitOptions = {}): Promise<this> {
    const { groups, ...run } = resolveOptions(`${this.name}.fit`, fitOptions, options);
    const method = this.method();
    const labels = checkLabels(y, 'y');
    const { verbose, estimator } = method.settings;
    return monitored({ ...run, verbose }, async (monitor) => {
      const source = await openSource(imgs);
      checkOneEach(source, labels, 'y');
      if (groups !== null) checkOneEach(source, groups, 'groups');
      const targets = encodeTargets(labels, this.estimatorType);
      checkRecipe(method.recipe, targets);
      const folds = method.folds(groups)(targets);
      if (targets.classes === null)
        warnOfUniformFolds(
          method.scoring,
          targets,
          folds.filter(({ test }) => test.length > 1),
        );

      const reader = await fitReader(source, method, monitor);
      const cleaning = planCleaning(await cleaningFor(reader, source, {}, monitor));
      const training = method.training(
        reader,
        source.length,
        source instanceof Series ? maskerOf(reader, 'mask').nElements_ : source.matrix.columns,
      );
      const problems = folds.length * positivesOf(targets).length;
      if (isPlainData(training))
        expectFolds(training, problems, source.length, training.screening.kept, method.parallel);
      const samples = await readRows(reader, source, true, monitor);
      const scaling = await cleanInPlace(samples, cleaning, monitor);
      const { ensemble, doubts } = await trainEnsemble({ samples, targets, folds }, training, method.parallel, monitor);
      const pattern = ensemble.coef && (await patternsOf(samples, ensemble.coef, monitor));
      warnOfDoubts(doubts);
      const record = {
        classes: targets.classes,
        screeningPercentile: training.screening.percentile,
        isLogistic: isLogistic(estimator),
      };
      this.#evaluate = deferredEvaluation(this.clone(), source, imgs, labels, groups);
      return this.fitted({ ...reader, ...ensemble, ...record, scaling, folds, pattern });
    });
  }

  abstract predict(imgs: Samples, options?: RunOptions): Promise<Labels>;

  /** The score that `scoring` names. With more than two classes, one that is defined per class is averaged. */
  async score(imgs: Samples, y: Labels, options: RunOptions = {}): Promise<number> {
    this.stateFor('score');
    const labels = checkLabels(y, 'y');
    return this.apply('score', imgs, options, async (state, X, source, monitor) => {
      checkOneEach(source, labels, 'y');
      const model = modelOf(state, state.classes);
      const { scoring } = this.#settings;
      if (typeof scoring !== 'string') return callScorer(this.scorer_, model, X, labels);
      return scoreOutputs(scoring, model, await decideInTurns(state, X, monitor), labels);
    });
  }

  /**
   * A page with the nested score beside chance, the maps, the options, the warnings and a methods paragraph. Unless it
   * is given an `evaluation`, it runs `evaluateDecoder` on what `fit` was given.
   */
  generateReport(options: ReportOptions<'decoder'> = {}): Promise<Report> {
    return this.report('decoder', (state) => recordOf(state, this.#evaluate), options);
  }

  get masker_(): Used {
    return maskerOf(this.stateFor('masker_'), 'masker_') as Used;
  }

  get maskImg_(): Used['maskImg_'] {
    return maskerOf(this.stateFor('maskImg_'), 'maskImg_').maskImg_;
  }

  /** The number of features: voxels, vertices, regions or columns. */
  get nElements_(): number {
    return featureCountOf(this.stateFor('nElements_'));
  }

  /** The percentage of the features that `screeningPercentile` amounted to. */
  get screeningPercentile_(): number {
    return this.stateFor('screeningPercentile_').screeningPercentile;
  }

  /** The mean weights over folds, classes × features. For two classes there is one row, positive for `classes_[1]`. */
  get coef_(): UnlessDummy<Choice, Matrix> {
    return this.#weights('coef_', 'coef') as UnlessDummy<Choice, Matrix>;
  }

  /** One value for each row of `coef_`. */
  get intercept_(): UnlessDummy<Choice, Float64Array> {
    const state = this.stateFor('intercept_');
    return (state.coef === null ? this.#weights('intercept_', 'coef') : state.intercept) as UnlessDummy<
      Choice,
      Float64Array
    >;
  }

  /** The deviation of the weights over folds, with a row for every class. Folds overlap, so it is no standard error. */
  get stdCoef_(): UnlessDummy<Choice, Matrix> {
    const rows = this.#weights('stdCoef_', 'stdCoef');
    const isPair = this.stateFor('stdCoef_').classes?.length === 2;
    return (rows && isPair ? stackRows([rows.data, rows.data]) : rows) as UnlessDummy<Choice, Matrix>;
  }

  /** For each row of `coef_`, how much each feature changes per unit of the model's output (Haufe et al. 2014). */
  get pattern_(): UnlessDummy<Choice, Matrix> {
    return this.#weights('pattern_', 'pattern') as UnlessDummy<Choice, Matrix>;
  }

  /**
   * Each class's weights as an image; a regressor's are under `beta`. For two classes this follows nilearn: the first
   * class's image is `coef_`, so its positive voxels favour the *second* class, and the second's is the negative of that.
   */
  get coefImg_(): Images<Used, Choice> {
    return this.#images('coefImg_', 'coef');
  }

  get stdCoefImg_(): Images<Used, Choice> {
    return this.#images('stdCoefImg_', 'stdCoef');
  }

  /** `pattern_` as images, with the names and the signs of `coefImg_`. This is the map to interpret. */
  get patternImg_(): Images<Used, Choice> {
    return this.#images('patternImg_', 'pattern');
  }

  get cv_(): Fold[] {
    return this.stateFor('cv_').folds;
  }

  /**
   * For each class and fold, the best score over the grid, for that class against the rest, on the samples that chose
   * it. It is optimistic, and it is not the multi-class accuracy: report `crossValScore` or `evaluateDecoder` instead.
   */
  get cvScores_(): Record<string, number[]> {
    return this.#byClass('cvScores_', ({ scores }, row) => scores[row]);
  }

  /** For each class, the value of each argument that each fold chose. */
  get cvParams_(): Record<string, Record<string, unknown[]>> {
    return this.#byClass('cvParams_', ({ params }, row) => params[row]);
  }

  get scorer_(): Scorer<Classifier | Regressor> {
    this.stateFor('scorer_');
    const scoring = this.#settings.scoring ?? plainScore(this.estimatorType);
    return typeof scoring === 'function' ? (scoring as Scorer<Classifier | Regressor>) : scorerFor(scoring);
  }

  /** The number of columns of `y`. */
  get nOutputs_(): number {
    this.stateFor('nOutputs_');
    return 1;
  }

  /** What a dummy estimator learnt: the shares of the rest and of the class, or its one value. `null` for every other. */
  get dummyOutput_(): Matrix | null {
    const state = this.stateFor('dummyOutput_');
    if (!('guessing' in state)) return null;
    const { output } = state.guessing;
    return output.length > 2 ? Matrix.from(Array.from(output, (share) => [1 - share, share])) : stackRows([output]);
  }

  /** @internal What cross-validation calls. */
  async examine(X: unknown): Promise<Examination> {
    return new NestedDecoding(this.method(), await openSource(X));
  }

  /** @internal */
  protected override checkTogether(options: Resolved<Table>): void {
    recipeOf(options as unknown as DecoderSettings);
  }

  /** @internal */
  protected method(): Method {
    return new Method(this.estimatorType, this.#settings, this.given);
  }

  /** @internal Reads and cleans new samples, and hands them to `use`. */
  protected async apply<Result>(
    member: string,
    imgs: Samples,
    options: RunOptions,
    use: (state: DecoderState, X: Matrix, source: Counted, monitor: Monitor) => Result | Promise<Result>,
  ): Promise<Result> {
    const state = this.stateFor(member);
    const run = resolveOptions(`${this.name}.${member}`, runOptions, options);
    return monitored({ ...run, verbose: this.#settings.verbose }, async (monitor) => {
      const source = await openSource(imgs);
      const standardizeOn = standardizeOnFor(this.estimatorType, this.#settings, this.given);
      // After a fit to images, a matrix is the masker's output, and so is clean already.
      const isClean = !(source instanceof Series) && state.matrixOptions === undefined;
      return use(
        state,
        isClean ? source.matrix : await readBatch(state, source, standardizeOn, monitor),
        source,
        monitor,
      );
    });
  }

  /** @internal Images × outputs. */
  protected outputs(member: string, imgs: Samples, options: RunOptions): Promise<Matrix> {
    return this.apply(member, imgs, options, (state, X, _, monitor) => decideInTurns(state, X, monitor));
  }

  get #settings(): DecoderSettings {
    return this.options as unknown as DecoderSettings;
  }

  #weights(member: string, field: 'coef' | 'stdCoef' | 'pattern'): Matrix | null {
    const state = this.stateFor(member);
    const rows = state[field];
    if (rows === undefined)
      throw new DataError(`This decoder was saved without patterns, so it has no ${member}. Fit it again.`);
    if ('members' in state) throw noWeightMap(member);
    return rows;
  }

  #images(member: string, field: 'coef' | 'stdCoef' | 'pattern'): Images<Used, Choice> {
    const rows = this.#weights(member, field);
    const draw = (matrix: Matrix): unknown =>
      this.#byClass(member, (state, row, isMirror) =>
        drawn(
          state,
          member,
          rowOf(matrix, row).map((value) => (isMirror && field !== 'stdCoef' ? 0 - value : value)),
        ),
      );
    return (rows && draw(rows)) as Images<Used, Choice>;
  }

  /** Two classes share one row of the state, and the second is the mirror of the first. */
  #byClass<Value>(
    member: string,
    valueOf: (state: DecoderState, row: number, isMirror: boolean) => Value,
  ): Record<string, Value> {
    const state = this.stateFor(member);
    const names = state.classes ?? ['beta'];
    const isPair = names.length === 2;
    return Object.fromEntries(
      names.map((label, code) => [String(label), valueOf(state, isPair ? 0 : code, isPair && code === 1)]),
    );
  }
}
