// Cross-validates an estimator in each of some searchlights, for the real targets and for shuffled ones.
import { indicesWhere, pick } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warningOnce } from '../core/warnings.js';
import { SCORES, type ScoreName } from '../cv/scores.js';
import { positiveOf } from '../cv/scoring.js';
import { requestFor } from '../cv/validation.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';
import { GaussianNB } from '../models/generative/gaussian-nb.js';
import type { ModelPath } from '../models/linear/paths.js';
import { builtInParams } from '../models/model-grid.js';
import type { Task } from '../parallel/executor.js';
import { NaiveBayes } from './naive-bayes.js';
import { finderFor, type Geometry } from './neighbourhoods.js';
import {
  fastPathOf,
  featureMatrixOf,
  generalScorer,
  oneVsRestFolds,
  scoreLinear,
  type Analysis,
  type Labelling,
} from './scoring.js';

export interface Sweep extends Analysis {
  /** Samples × the voxels or vertices that some searchlight holds. */
  readonly X: MatrixData;
  readonly geometry: Geometry;
  /** For each voxel or vertex of the images, its column in `X`, or −1. */
  readonly columnOf: Int32Array;
  /** The real one comes first. */
  readonly labellings: readonly Labelling[];
}

export interface SweepScores {
  /** Folds × centres, for the real targets. */
  readonly foldScores: MatrixData;
  /** For each labelling, the highest mean score of any centre. */
  readonly maxima: Float64Array;
  /** How many searchlights have a fit that did not converge. */
  readonly unconverged: number;
}

const LABELLINGS_PER_ROUND = 8;
const DEFAULT_VAR_SMOOTHING = 1e-9;

class ScoreCollector implements SweepScores {
  readonly foldScores: MatrixData;
  readonly maxima: Float64Array;
  unconverged = 0;

  constructor(labellings: readonly Labelling[], centres: number) {
    const rows = labellings[0].folds.length;
    this.foldScores = { rows, columns: centres, data: new Float64Array(rows * centres) };
    this.maxima = new Float64Array(labellings.length).fill(-Infinity);
  }

  add(labelling: number, centre: number, scores: ArrayLike<number>): void {
    let total = 0;
    for (let fold = 0; fold < scores.length; fold++) {
      total += scores[fold];
      if (labelling === 0) this.foldScores.data[fold * this.foldScores.columns + centre] = scores[fold];
    }
    // A score that is NaN makes the maximum NaN, which then counts against the real labels.
    this.maxima[labelling] = Math.max(this.maxima[labelling], total / scores.length);
  }
}

/** The columns of each searchlight, in ascending order. */
function columnsOf({ geometry, columnOf }: Sweep, centres: Int32Array): Int32Array[] {
  const find = finderFor(geometry);
  return Array.from(centres, (centre) => {
    const columns: number[] = [];
    find(centre, (element) => columnOf[element] >= 0 && columns.push(columnOf[element]));
    return Int32Array.from(columns).sort();
  });
}

/**
 * The `varSmoothing` with which naive Bayes can score all searchlights at once, or `null` if it cannot. That way smooths
 * each voxel by its own variance, and `GaussianNB` by the largest, so a model takes it only while that is negligible.
 */
export function sharedNaiveBayes({ model, isShorthand, scoring }: Analysis): number | null {
  if (model.constructor !== GaussianNB || typeof scoring === 'function') return null;
  const { varSmoothing, priors } = builtInParams(model) as { varSmoothing: number; priors: unknown };
  const isAlike = varSmoothing <= DEFAULT_VAR_SMOOTHING && requestFor(scoring).needs === 'predictions';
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
  const score = SCORES[sweep.scoring as ScoreName];
  // The workspace cannot be held while the event loop runs, so it is filled again for each round of labellings.
  for (let first = 0; first < sweep.labellings.length; first += LABELLINGS_PER_ROUND) {
    inWorkspace((workspace) => {
      const model = new NaiveBayes(workspace, sweep.X, features, varSmoothing);
      sweep.labellings.slice(first, first + LABELLINGS_PER_ROUND).forEach(({ y, folds }, index) => {
        const scores = new Matrix(members.length, folds.length);
        const positive = positiveOf(y.classes);
        folds.forEach((fold, column) => {
          const truth = pick(y.values, fold.test);
          model.forEach(
            y,
            fold,
            members,
            (decisions, centre) =>
              (scores.data[centre * folds.length + column] = score({ truth, decisions, positive })),
          );
        });
        members.forEach((_, centre) => collector.add(first + index, centre, rowOf(scores, centre)));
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
          const { scores, converged } = scoreLinear(features, path, folds, sweep.scoring as ScoreName);
          collector.add(first + index, centre, scores);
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
      collector.add(index, centre, await score(columns));
      await monitor.yieldToEventLoop();
    }
  }
}

export const sweepTask: Task<Sweep, Int32Array, SweepScores> = {
  name: 'sweep',
  async run(sweep, centres, monitor) {
    const searchlights = columnsOf(sweep, centres);
    const collector = new ScoreCollector(sweep.labellings, centres.length);
    const varSmoothing = sharedNaiveBayes(sweep);
    const path = typeof sweep.scoring === 'string' ? fastPathOf(sweep, sweep.labellings[0].y) : null;
    if (varSmoothing !== null) await sweepNaiveBayes(sweep, varSmoothing, searchlights, collector, monitor);
    else if (path !== null) await sweepLinear(sweep, path, searchlights, collector, monitor);
    else await warningOnce(() => sweepAny(sweep, searchlights, collector, monitor));
    return collector;
  },
};
