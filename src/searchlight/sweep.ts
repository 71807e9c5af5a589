// Cross-validates an estimator in each of some searchlights, for the real targets and for shuffled ones.
import { indicesWhere, pick, type FloatArray } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warningOnce } from '../core/warnings.js';
import { SCORES, type ScoreName } from '../cv/scores.js';
import { positiveOf } from '../cv/scoring.js';
import { requestFor } from '../cv/validation.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';
import { GaussianNB } from '../models/generative/gaussian-nb.js';
import type { ModelPath } from '../models/linear/paths.js';
import { builtInParams } from '../models/model-grid.js';
import type { Task } from '../parallel/executor.js';
import { NaiveBayes } from './naive-bayes.js';
import { columnsOf, type Membership } from './neighbourhoods.js';
import {
  areNames,
  fastPathOf,
  featureMatrixOf,
  generalScorer,
  meanOverFolds,
  oneVsRestFolds,
  scoreLinear,
  type Analysis,
  type Labelling,
} from './scoring.js';

export interface Sweep extends Analysis, Membership {
  /** Samples × the voxels or vertices that some searchlight holds. */
  readonly X: MatrixData;
  /** The real one comes first. */
  readonly labellings: readonly Labelling[];
}

export interface SweepScores {
  /** For the real targets: a row for each fold of the first score, then those of the next; and a column for each centre. */
  readonly foldScores: MatrixData;
  /** Labellings × scores: the highest mean over folds of any centre. */
  readonly maxima: MatrixData;
  /** How many searchlights have a fit that did not converge. */
  readonly unconverged: number;
}

const LABELLINGS_PER_ROUND = 8;
const DEFAULT_VAR_SMOOTHING = 1e-9;

class ScoreCollector {
  readonly foldScores: MatrixData;
  readonly maxima: MatrixData;
  unconverged = 0;

  constructor(
    private readonly sweep: Sweep,
    centres: number,
  ) {
    const { labellings, scorings } = sweep;
    this.foldScores = plainMatrix(new Matrix(scorings.length * labellings[0].folds.length, centres));
    this.maxima = plainMatrix(new Matrix(labellings.length, scorings.length));
    this.maxima.data.fill(-Infinity);
  }

  /** Takes one score of a searchlight, for each fold. */
  add(labelling: number, centre: number, scoring: number, scores: FloatArray | number[]): void {
    const { foldScores, maxima } = this;
    for (let fold = 0; labelling === 0 && fold < scores.length; fold++)
      foldScores.data[(scoring * scores.length + fold) * foldScores.columns + centre] = scores[fold];
    // A score that is NaN makes the maximum NaN, which then counts against the real labels.
    const at = labelling * maxima.columns + scoring;
    maxima.data[at] = Math.max(maxima.data[at], meanOverFolds(scores, this.sweep.labellings[labelling].forward));
  }

  /** Takes folds × scores. */
  addAll(labelling: number, centre: number, scores: readonly number[][]): void {
    for (const scoring of this.sweep.scorings.keys())
      this.add(
        labelling,
        centre,
        scoring,
        scores.map((row) => row[scoring]),
      );
  }
}

/**
 * The `varSmoothing` with which naive Bayes can score all searchlights at once, or `null` if it cannot. That way smooths
 * each voxel by its own variance, and `GaussianNB` by the largest, so a model takes it only while that is negligible.
 */
export function sharedNaiveBayes({ model, isShorthand, scorings }: Analysis): number | null {
  if (model.constructor !== GaussianNB || !areNames(scorings)) return null;
  const { varSmoothing, priors } = builtInParams(model) as { varSmoothing: number; priors: unknown };
  const isAlike =
    varSmoothing <= DEFAULT_VAR_SMOOTHING && scorings.every((scoring) => requestFor(scoring).needs === 'predictions');
  return priors === null && (isShorthand || isAlike) ? varSmoothing : null;
}

async function sweepNaiveBayes(
  sweep: Sweep,
  varSmoothing: number,
  searchlights: Int32Array[],
  collector: ScoreCollector,
  monitor: Monitor,
): Promise<void> {
  const indexOf = new Int32Array(sweep.X.columns).fill(-1);
  for (const columns of searchlights) for (const column of columns) indexOf[column] = 0;
  const features = indicesWhere(indexOf.length, (column) => indexOf[column] === 0);
  features.forEach((column, index) => (indexOf[column] = index));
  const members = searchlights.map((columns) => pick(indexOf, columns));
  const scorers = sweep.scorings.map((scoring) => SCORES[scoring as ScoreName]);
  // The workspace cannot be held while the event loop runs, so it is filled again for each round of labellings.
  for (let first = 0; first < sweep.labellings.length; first += LABELLINGS_PER_ROUND) {
    inWorkspace((workspace) => {
      const model = new NaiveBayes(workspace, sweep.X, features, varSmoothing);
      sweep.labellings.slice(first, first + LABELLINGS_PER_ROUND).forEach(({ y, folds }, index) => {
        const scores = scorers.map(() => new Matrix(members.length, folds.length));
        const positive = positiveOf(y.classes);
        folds.forEach((fold, column) => {
          const truth = pick(y.values, fold.test);
          model.forEach(y, fold, members, (decisions, centre) => {
            for (let scoring = 0; scoring < scorers.length; scoring++)
              scores[scoring].data[centre * folds.length + column] = scorers[scoring]({ truth, decisions, positive });
          });
        });
        scores.forEach((ofScoring, scoring) =>
          members.forEach((_, centre) => collector.add(first + index, centre, scoring, rowOf(ofScoring, centre))),
        );
      });
    });
    await monitor.yieldToEventLoop();
  }
}

/** A searchlight's columns are gathered once for a round of labellings. */
async function sweepLinear(
  sweep: Sweep,
  path: ModelPath,
  searchlights: Int32Array[],
  collector: ScoreCollector,
  monitor: Monitor,
): Promise<void> {
  const unconverged = new Set<number>();
  for (let first = 0; first < sweep.labellings.length; first += LABELLINGS_PER_ROUND) {
    const round = sweep.labellings
      .slice(first, first + LABELLINGS_PER_ROUND)
      .map((labelling) => oneVsRestFolds(labelling, sweep.model));
    for (const [centre, columns] of searchlights.entries()) {
      inWorkspace((workspace) => {
        const features = featureMatrixOf(workspace, sweep.X, columns, path);
        round.forEach((folds, index) => {
          const { scores, converged } = scoreLinear(features, path, folds, sweep.scorings as ScoreName[]);
          collector.addAll(first + index, centre, scores);
          if (!converged) unconverged.add(centre);
        });
      });
      await monitor.yieldToEventLoop();
    }
  }
  collector.unconverged = unconverged.size;
}

async function sweepAny(
  sweep: Sweep,
  searchlights: Int32Array[],
  collector: ScoreCollector,
  monitor: Monitor,
): Promise<void> {
  for (const [index, labelling] of sweep.labellings.entries()) {
    const score = generalScorer(sweep.X, sweep, labelling, monitor);
    for (const [centre, columns] of searchlights.entries()) {
      collector.addAll(index, centre, await score(columns));
      await monitor.yieldToEventLoop();
    }
  }
}

export const sweepTask: Task<Sweep, Int32Array, SweepScores> = {
  name: 'sweep',
  async run(sweep, centres, monitor) {
    const searchlights = columnsOf(sweep, centres);
    const collector = new ScoreCollector(sweep, centres.length);
    const varSmoothing = sharedNaiveBayes(sweep);
    const path = areNames(sweep.scorings) ? fastPathOf(sweep, sweep.labellings[0].y) : null;
    if (varSmoothing !== null) await sweepNaiveBayes(sweep, varSmoothing, searchlights, collector, monitor);
    else if (path !== null) await sweepLinear(sweep, path, searchlights, collector, monitor);
    else await warningOnce(() => sweepAny(sweep, searchlights, collector, monitor));
    const { foldScores, maxima, unconverged } = collector;
    return { foldScores, maxima, unconverged };
  },
};
