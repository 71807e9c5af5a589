// Cross-validates an estimator in each of some searchlights, for the real targets and for shuffled ones.
import { indicesWhere, pick } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { SCORES, type ScoreName } from '../cv/scores.js';
import { positiveOf, type AnyScorer } from '../cv/scoring.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';
import type { Task } from '../parallel/executor.js';
import { linearLearnerOf, type Recipe } from '../decoding/learners/recipe.js';
import { NaiveBayes } from './naive-bayes.js';
import { finderFor, type Geometry } from './neighbourhoods.js';
import { featureMatrixOf, exercisesOf, scoreAny, scoreLinear, type Labelling } from './one-searchlight.js';

export interface Sweep {
  readonly samples: MatrixData;
  readonly geometry: Geometry;
  /** For each element of the images, its column in `samples`, or −1. */
  readonly columnOf: Int32Array;
  /** With one point; or the smoothing of naive Bayes. */
  readonly recipe: Recipe | { readonly varSmoothing: number };
  readonly scoring: ScoreName | AnyScorer;
  /** The real one comes first. */
  readonly labellings: readonly Labelling[];
}

export interface Swept {
  /** Folds × centres, for the real targets. */
  readonly foldScores: MatrixData;
  /** For each labelling, the highest mean score of any centre. */
  readonly maxima: Float64Array;
  /** How many searchlights have a fit that did not converge. */
  readonly unconverged: number;
}

const LABELLINGS_PER_ROUND = 8;

class Tally implements Swept {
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

function membersOf({ geometry, columnOf }: Sweep, centres: Int32Array): Int32Array[] {
  const find = finderFor(geometry);
  return Array.from(centres, (centre) => {
    const columns: number[] = [];
    find(centre, (element) => columnOf[element] >= 0 && columns.push(columnOf[element]));
    return Int32Array.from(columns).sort();
  });
}

async function sweepNaiveBayes(
  sweep: Sweep,
  varSmoothing: number,
  searchlights: Int32Array[],
  tally: Tally,
  monitor: Monitor,
): Promise<void> {
  const placeOf = new Int32Array(sweep.samples.columns).fill(-1);
  for (const members of searchlights) for (const column of members) placeOf[column] = 0;
  const features = indicesWhere(placeOf.length, (column) => placeOf[column] === 0);
  features.forEach((column, place) => (placeOf[column] = place));
  const places = searchlights.map((members) => pick(placeOf, members));
  const score = SCORES[sweep.scoring as ScoreName];
  // The workspace cannot be held while the event loop runs, so it is filled again for each round of labellings.
  for (let first = 0; first < sweep.labellings.length; first += LABELLINGS_PER_ROUND) {
    inWorkspace((workspace) => {
      const model = new NaiveBayes(workspace, sweep.samples, features, varSmoothing);
      sweep.labellings.slice(first, first + LABELLINGS_PER_ROUND).forEach(({ targets, folds }, index) => {
        const scores = new Matrix(places.length, folds.length);
        folds.forEach((fold, column) => {
          const truth = pick(targets.values, fold.test);
          const positive = positiveOf(targets.classes);
          model.forEach(
            targets,
            fold,
            places,
            (decisions, centre) =>
              (scores.data[centre * folds.length + column] = score({ truth, decisions, positive })),
          );
        });
        places.forEach((_, centre) => tally.add(first + index, centre, rowOf(scores, centre)));
      });
    });
    await monitor.yieldToEventLoop();
  }
}

async function sweepLearner(
  sweep: Sweep,
  recipe: Recipe,
  searchlights: Int32Array[],
  tally: Tally,
  monitor: Monitor,
): Promise<void> {
  const { samples, scoring } = sweep;
  const learner = linearLearnerOf(recipe);
  const unconverged = new Set<number>();
  for (let first = 0; first < sweep.labellings.length; first += LABELLINGS_PER_ROUND) {
    const round = sweep.labellings
      .slice(first, first + LABELLINGS_PER_ROUND)
      .map((labelling) => exercisesOf(labelling, recipe, learner === null));
    for (const [centre, members] of searchlights.entries()) {
      if (learner !== null && typeof scoring === 'string') {
        inWorkspace((workspace) => {
          const featureMatrix = featureMatrixOf(workspace, samples, members, learner);
          round.forEach((exercises, index) => {
            const { scores, converged } = scoreLinear(featureMatrix, recipe, exercises, scoring);
            tally.add(first + index, centre, scores);
            if (!converged) unconverged.add(centre);
          });
        });
      } else {
        for (const [index, exercises] of round.entries())
          tally.add(first + index, centre, await scoreAny(samples, members, recipe, exercises, scoring));
      }
      await monitor.yieldToEventLoop();
    }
  }
  tally.unconverged = unconverged.size;
}

export const sweepTask: Task<Sweep, Int32Array, Swept> = {
  name: 'sweep',
  async run(sweep, centres, monitor) {
    const { recipe } = sweep;
    const searchlights = membersOf(sweep, centres);
    const tally = new Tally(sweep.labellings, centres.length);
    if ('varSmoothing' in recipe) await sweepNaiveBayes(sweep, recipe.varSmoothing, searchlights, tally, monitor);
    else await sweepLearner(sweep, recipe, searchlights, tally, monitor);
    return tally;
  },
};
