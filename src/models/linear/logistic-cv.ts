import * as v from 'valibot';
import { geometricRange, mean, pick } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import type { LabelsLike } from '../../core/labels.js';
import { runOptions } from '../../core/monitor.js';
import {
  choice,
  flag,
  integerFrom,
  listOf,
  numberFrom,
  option,
  optional,
  positiveNumber,
  resolveOptions,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { checkColumns, sampleColumnOptions, type Dataset } from '../../cv/dataset.js';
import { validationCvOption, validationFolds } from '../../cv/folds.js';
import { CLASSIFICATION_SCORES, SCORES, type ScoreName } from '../../cv/scores.js';
import { scoreOf, targetsAmong, warnOfUniformFolds } from '../../cv/scoring.js';
import type { Fold } from '../../cv/splitter.js';
import { checkOneEach } from '../../cv/targets.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import { ready, together, withoutPasses, type LinearOperator, type Steps } from '../../linalg/passes.js';
import { joinColumns, stackRows } from '../../linalg/rearrange.js';
import {
  outputsOf,
  type FeatureMatrix,
  type LinearFit,
  type PathSolver,
  type Solution,
  type TrainingSet,
} from '../../solvers/formulation.js';
import { GramFeatures } from '../../solvers/gram-features.js';
import type { ScoreOptions } from '../base.js';
import { fitLinear, positiveClasses } from './solve.js';
import { bestCandidate, innerFolds, trainingSubset } from './inner-cv.js';
import {
  BaseLogistic,
  isMultinomial,
  isOneVsRest,
  iterateL2Logistic,
  logisticOptions,
  logisticSets,
  logProbabilities,
  modelsOf,
  samplesPerFeatureFor,
  solveLogistic,
  type LogisticState,
} from './logistic-base.js';

const DEFAULT_FOLDS = 5;

const logisticCvOptions = {
  /** The values of C to choose from, or how many to spread from 1e-4 to 1e4 on a logarithmic scale. */
  Cs: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    10,
    'a list of positive numbers, or how many',
  ),
  /** The shares of the L1 penalty to choose from, each from 0 (L2 alone) to 1 (L1 alone). `null` is `[0]`. */
  l1Ratios: optional(listOf(numberFrom(0, 1)), 'a list of numbers from 0 to 1'),
  /** The older way to name the penalty. Unless it is set, `l1Ratios` says which. */
  penalty: choice(['deprecated', 'l2', 'l1', 'elasticnet'], 'deprecated'),
  /** The folds to choose on: a number of stratified ones, a splitter, or a list of `{ train, test }`. `null` is 5. */
  cv: validationCvOption,
  /** The name of the score to choose by, which `score` gives too. `null` is `'accuracy'`. */
  scoring: choice([...(Object.keys(CLASSIFICATION_SCORES) as (keyof typeof CLASSIFICATION_SCORES)[]), null], null),
  /** Whether to fit all samples with the best hyperparameters. If not, the best models of the folds are averaged. */
  refit: flag(true),
  ...logisticOptions,
};

const scoreOptions = { sampleWeight: sampleColumnOptions.sampleWeight, ...runOptions };

export type LogisticRegressionCVOptions = Options<typeof logisticCvOptions>;
type Settings = Resolved<typeof logisticCvOptions>;

interface Grid {
  readonly Cs: readonly number[];
  readonly l1Ratios: readonly number[];
}

/** What the search found for one model. */
interface Choice {
  readonly C: number;
  readonly l1Ratio: number;
  /** Folds × candidates. */
  readonly scores: Matrix;
}

interface State extends LogisticState, Grid {
  /** One for each row of `coef`. */
  readonly choices: readonly Choice[];
}

function gridOf({ Cs, l1Ratios, penalty }: Settings): Grid {
  return {
    Cs: typeof Cs === 'number' ? geometricRange(1e-4, 1e4, Cs) : Cs,
    l1Ratios: l1Ratios ?? [penalty === 'l1' ? 1 : 0],
  };
}

/** The scores take each column for a class's log-odds against the rest, which a multinomial model's outputs are not. */
function toLogOdds(decisions: Matrix): Matrix {
  if (decisions.columns === 1) return decisions;
  const logs = logProbabilities(decisions, true);
  decisions.data.set(logs.data.map((log) => log - Math.log(Math.max(-Math.expm1(log), Number.MIN_VALUE))));
  return decisions;
}

/** The exact solvers or the iterative one, as the search uses them. */
interface Fitter {
  /** Whether a fit has one coefficient for each training sample. */
  readonly isDual: boolean;
  solve(
    model: readonly TrainingSet[],
    path: { Cs: readonly number[]; l1Ratio: number; isRough: boolean },
  ): Steps<LinearFit[][]>;
  outputs(fit: LinearFit, train: Int32Array, rows: Int32Array): Steps<Float64Array>;
}

function exactFitter(features: FeatureMatrix, settings: Settings): Fitter {
  return {
    isDual: features instanceof GramFeatures,
    solve: (model, path) => ready(solveLogistic(features, model, path, settings)),
    outputs: (fit, train, rows) => ready(features.outputs(fit, train, rows)),
  };
}

function iterativeFitter(X: LinearOperator, settings: Settings): Fitter {
  return {
    isDual: false,
    solve: (model, path) => iterateL2Logistic(X, model, path, settings),
    outputs: (fit, _, rows) => outputsOf(X, fit, rows),
  };
}

/** The mean of one model from each fold. */
function averageFits({ isDual }: Fitter, { train }: TrainingSet, folds: readonly Fold[], fits: LinearFit[]): LinearFit {
  // Dual coefficients belong to the fold's own samples.
  const coefficients = new Float64Array(isDual ? train.length : fits[0].coefficients.length);
  fits.forEach((fit, fold) => {
    fit.coefficients.forEach(
      (value, index) => (coefficients[isDual ? folds[fold].train[index] : index] += value / fits.length),
    );
  });
  return { coefficients, intercept: mean(fits.map(({ intercept }) => intercept)), converged: true };
}

/**
 * Chooses the hyperparameters of one model, binary or multinomial, and gives a fit for each of its training sets.
 * The folds and `sampleWeight`, which weighs the scores, count the samples as those sets do.
 */
function* search(
  fitter: Fitter,
  model: readonly TrainingSet[],
  { folds, sampleWeight }: { folds: readonly Fold[]; sampleWeight?: Float64Array },
  settings: Settings,
): Steps<Choice & { fits: LinearFit[] }> {
  const { Cs, l1Ratios } = gridOf(settings);
  const candidates = Cs.flatMap((C) => l1Ratios.map((l1Ratio) => ({ C, l1Ratio })));
  const classOf = (index: number): number =>
    model.length === 1 ? Number(model[0].targets[index] > 0) : model.findIndex(({ targets }) => targets[index] > 0);
  const scores: number[][] = [];
  let converged = true;
  const winners: { C: number; l1Ratio: number; fits: LinearFit[] }[] = [];
  for (const { train, test } of folds) {
    const parts = model.map((trainingSet) => trainingSubset(trainingSet, train));
    const paths = yield* together(
      l1Ratios.map((l1Ratio) => fitter.solve(parts, { Cs, l1Ratio, isRough: settings.refit })),
    );
    const fits = Cs.flatMap((_, index) => paths.map((path) => path[index]));
    converged &&= fits.flat().every((fit) => fit.converged);
    const truth = test.map(classOf);
    const held = pick(model[0].train, test);
    const heldOut = yield* together(
      fits.map((byClass) => together(byClass.map((fit) => fitter.outputs(fit, parts[0].train, held)))),
    );
    const foldScores = heldOut.map((outputs) => {
      const decisions = toLogOdds(joinColumns(outputs.map((data) => ({ rows: data.length, columns: 1, data }))));
      return SCORES[settings.scoring ?? 'accuracy']({
        truth,
        decisions,
        weights: sampleWeight && pick(sampleWeight, test),
      });
    });
    scores.push(foldScores);
    const best = bestCandidate([foldScores]);
    winners.push({ ...candidates[best], fits: fits[best] });
  }

  const { C, l1Ratio } = settings.refit
    ? candidates[bestCandidate(scores)]
    : { C: mean(winners.map((winner) => winner.C)), l1Ratio: mean(winners.map((winner) => winner.l1Ratio)) };
  const fits = settings.refit
    ? (yield* fitter.solve(model, { Cs: [C], l1Ratio, isRough: false }))[0]
    : model.map((trainingSet, k) =>
        averageFits(
          fitter,
          trainingSet,
          folds,
          winners.map((winner) => winner.fits[k]),
        ),
      );
  return {
    C,
    l1Ratio,
    scores: stackRows(scores),
    fits: fits.map((fit) => ({ ...fit, converged: converged && fit.converged })),
  };
}

/** The folds of `cv` for one model, without the samples that have no weight, and as indices into its training sets. */
function foldsFor(
  model: readonly TrainingSet[],
  positive: number | null,
  { y, groups }: Dataset,
  { cv, scoring }: Settings,
): Fold[] {
  const labels = positive === null ? y : { classes: [0, 1], values: y.values.map((code) => Number(code === positive)) };
  const indexOf = new Int32Array(y.values.length).fill(-1);
  model[0].train.forEach((sample, index) => (indexOf[sample] = index));
  const folds = validationFolds(cv ?? DEFAULT_FOLDS, groups ?? null)(labels);
  warnOfUniformFolds(scoring ?? 'accuracy', labels, folds);
  return folds.map((fold, number) => {
    const [train, test] = [fold.train, fold.test].map((samples) =>
      pick(indexOf, samples).filter((index) => index >= 0),
    );
    if (test.length > 0 && model.every(({ targets }) => new Set(pick(targets, train)).size === 2))
      return { train, test };
    throw new DataError(
      `In fold ${number}, sampleWeight is 0 for every test sample, or for a whole class of training samples. Leave those samples out, or choose another cv.`,
    );
  });
}

/**
 * Logistic regression that chooses its C, and its `l1Ratio`, by cross-validation. All folds share one Gram matrix, and each
 * C starts from the last. `fit` takes samples × features and one label per sample; `coef_` is classes × features.
 * @example
 * const model = new LogisticRegressionCV({ Cs: [0.01, 0.1, 1], cv: new LeaveOneGroupOut() });
 * await model.fit(X, labels, { groups: runs });
 * console.log(model.C_[0]);
 */
export class LogisticRegressionCV extends BaseLogistic<typeof logisticCvOptions, State> {
  static readonly savedAs: string = builtIn(this, 'LogisticRegressionCV');

  constructor(options: LogisticRegressionCVOptions = {}) {
    super(logisticCvOptions, options);
  }

  override get sampleColumns(): readonly ('groups' | 'sampleWeight')[] {
    return ['groups', 'sampleWeight'];
  }

  /** The chosen C, for each row of `coef_`. The rows of a multinomial model share one. */
  get C_(): Float64Array {
    return Float64Array.from(this.stateFor('C_').choices, ({ C }) => C);
  }

  /** The chosen share of the L1 penalty, for each row of `coef_`. */
  get l1Ratio_(): Float64Array {
    return Float64Array.from(this.stateFor('l1Ratio_').choices, ({ l1Ratio }) => l1Ratio);
  }

  /** The values of C that were tried. */
  get Cs_(): Float64Array {
    return Float64Array.from(this.stateFor('Cs_').Cs);
  }

  /** The shares of the L1 penalty that were tried. */
  get l1Ratios_(): Float64Array {
    return Float64Array.from(this.stateFor('l1Ratios_').l1Ratios);
  }

  /** For the class of each row of `coef_`, the scores as folds × `Cs_`. With several `l1Ratios_`, each C has a column for each. */
  get scores_(): Record<string, Matrix> {
    const { choices } = this.stateFor('scores_');
    const labels = this.classes_.slice(-choices.length);
    return Object.fromEntries(choices.map(({ scores }, row) => [String(labels[row]), scores]));
  }

  /** The score that `scoring` names, on these rows. By default that is the accuracy. */
  override async score(X: MatrixLike, y: LabelsLike, options: ScoreOptions = {}): Promise<number> {
    const { scoring } = this.options;
    if (scoring === null || scoring === 'accuracy') return super.score(X, y, options);
    const { sampleWeight, ...run } = resolveOptions(`${this.name}.score`, scoreOptions, options);
    const targets = targetsAmong(this.stateFor('score').classes, y);
    return this.apply('score', X, run, (state, rows) => {
      const samples = { name: 'X', length: rows.rows, item: 'row' };
      checkOneEach(samples, targets.values, 'y');
      const weights = checkColumns(samples, { sampleWeight }).sampleWeight;
      const outputs = this.outputs(rows);
      const score = scoreOf(scoring, targets, state.isMultinomial ? toLogOdds(outputs) : outputs, weights);
      if (Number.isNaN(score))
        warn('VOXLEARN_UNDEFINED_SCORE', `${scoring} is NaN, because y holds a single class. Use scoring: 'accuracy'.`);
      return score;
    });
  }

  /** @internal What a cross-validation scores by, unless it is told otherwise. */
  defaultScoring(): ScoreName | null {
    return this.options.scoring;
  }

  /** @internal */
  override operations(samples: number, features: number): number {
    return 20 * super.operations(samples, features);
  }

  /** @internal */
  override pathSolver(nClasses: number): PathSolver | null {
    const settings = this.options;
    const folds = settings.cv ?? DEFAULT_FOLDS;
    if (!isOneVsRest(settings, nClasses) || typeof folds !== 'number') return null;
    const { Cs, l1Ratios } = gridOf(settings);
    function* tune(fitter: Fitter, trainingSet: TrainingSet, count: number): Steps<Solution[]> {
      if (Cs.length * l1Ratios.length === 1 && settings.refit) {
        const [[fit]] = yield* fitter.solve([trainingSet], { Cs, l1Ratio: l1Ratios[0], isRough: false });
        return [{ ...fit, chosen: { best_C: Cs[0] } }];
      }
      const inner = { folds: innerFolds(trainingSet, { type: 'classifier', folds: count }) };
      const { fits, C, l1Ratio } = yield* search(fitter, [trainingSet], inner, settings);
      return [{ ...fits[0], chosen: { best_C: C, ...(l1Ratios.length > 1 && { best_l1_ratio: l1Ratio }) } }];
    }
    return this.#solver((fitter, trainingSets) =>
      together(trainingSets.map((trainingSet) => tune(fitter, trainingSet, folds))),
    );
  }

  protected override learn(dataset: Dataset): State {
    const settings = this.options;
    const trainingSets = logisticSets(settings, dataset);
    const isJoint = isMultinomial(settings, trainingSets.length);
    const models = modelsOf(trainingSets, isJoint);
    const positives = models.length === 1 ? [null] : positiveClasses(dataset.y);
    const sampleWeight = dataset.sampleWeight && pick(dataset.sampleWeight, trainingSets[0].train);
    const folds = models.map((model, index) => foldsFor(model, positives[index], dataset, settings));
    let choices: Choice[] = [];
    const solver = this.#solver(function* (fitter) {
      const found = yield* together(
        models.map((model, index) => search(fitter, model, { folds: folds[index], sampleWeight }, settings)),
      );
      choices = found.flatMap(({ fits, ...choice }) => fits.map(() => choice));
      return found.flatMap(({ fits }) => fits.map((fit) => [fit]));
    });
    const { coef, intercept } = fitLinear(dataset.X, trainingSets, solver, { model: this.name });
    return { coef, intercept, isMultinomial: isJoint, choices, ...gridOf(settings) };
  }

  protected override checkTogether({ penalty, l1Ratios }: Settings): void {
    const implied = penalty === 'l1' ? 1 : penalty === 'l2' ? 0 : null;
    if (
      l1Ratios === null ? penalty === 'elasticnet' : implied !== null && l1Ratios.some((ratio) => ratio !== implied)
    ) {
      throw new OptionError(
        `${this.name}: l1Ratios is ${show(l1Ratios)}, which does not go with the penalty ${show(penalty)}. Leave penalty out, and list l1Ratios from 0 (L2) to 1 (L1).`,
      );
    }
  }

  #solver(solve: (fitter: Fitter, trainingSets: readonly TrainingSet[]) => Steps<Solution[][]>): PathSolver {
    const settings = this.options;
    const samplesPerFeature = samplesPerFeatureFor(settings, gridOf(settings).l1Ratios);
    return {
      samplesPerFeature,
      effort: 100,
      solve: (features, trainingSets) => withoutPasses(solve(exactFitter(features, settings), trainingSets)),
      ...(samplesPerFeature > 0 && { iterate: (X, trainingSets) => solve(iterativeFitter(X, settings), trainingSets) }),
    };
  }
}
