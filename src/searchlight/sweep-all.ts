// Reads the images, and shares the searchlights out as tasks.
import { range, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { imageOf } from '../image/mask.js';
import type { Series } from '../image/series.js';
import { plainMatrix, type Matrix } from '../linalg/matrix.js';
import { joinColumns } from '../linalg/rearrange.js';
import { warnOfUndefinedPermutations } from '../cv/shuffling.js';
import { mapTasks, ON_THIS_THREAD, type Parallel } from '../parallel/map-tasks.js';
import { linearLearnerOf } from '../decoding/learners/recipe.js';
import { maskerOn, type Layout } from './layout.js';
import { sweepTask, type Sweep } from './sweep.js';

/** About a tenth of a second. */
const OPERATIONS_PER_TASK = 1.5e9;
/** Neighbouring centres share most of their features, so naive Bayes takes many at once. */
const NAIVE_BAYES_CENTRES = 4096;

function warnOfUnconverged(unconverged: number, centres: number): void {
  if (unconverged === 0) return;
  warn(
    'VOXLEARN_NOT_CONVERGED',
    `The solver did not converge in ${unconverged} of the ${centres} searchlights. Standardize the images with cleanImg, or lower C.`,
  );
}

/** `maxima` are those of the labellings after the first. */
export async function sweepAll(
  series: Series,
  layout: Layout,
  plan: Pick<Sweep, 'recipe' | 'scoring' | 'labellings'>,
  parallel: Parallel,
  monitor: Monitor,
): Promise<{ foldScores: Matrix; maxima: Float64Array }> {
  const { needed, centres, geometry, meanSize } = layout;
  const { recipe, scoring, labellings } = plan;
  const samples = plainMatrix(await (await maskerOn(series, imageOf(needed), monitor)).extract(series, true, monitor));
  const columnOf = new Int32Array(needed.space.size).fill(-1);
  needed.space.elementsOf(needed.frame).forEach((element, column) => (columnOf[element] = column));

  const isQuick = 'varSmoothing' in recipe;
  const fits = sum(
    labellings.map(({ folds, targets }) => folds.length * Math.max(1, (targets.classes?.length ?? 0) - 1)),
  );
  const perFit = isQuick
    ? samples.rows * 200
    : (linearLearnerOf(recipe)?.effort ?? 100) * samples.rows * (meanSize + 30) ** 2;
  const size = isQuick ? NAIVE_BAYES_CENTRES : Math.ceil(OPERATIONS_PER_TASK / (fits * perFit));
  const inputs = Array.from(range(Math.ceil(centres.length / size)), (task) =>
    centres.slice(task * size, (task + 1) * size),
  );
  const callsUser = typeof scoring === 'function' || (!isQuick && typeof recipe.estimator !== 'string');
  const parts = await mapTasks(sweepTask, {
    shared: { ...plan, samples, geometry, columnOf },
    inputs,
    operations: centres.length * fits * perFit,
    stage: 'searchlights',
    ...(callsUser ? ON_THIS_THREAD : parallel),
    monitor,
  });
  warnOfUnconverged(sum(parts.map(({ unconverged }) => unconverged)), centres.length);
  const maxima = Float64Array.from(labellings, (_, index) =>
    parts.reduce((most, part) => Math.max(most, part.maxima[index]), -Infinity),
  );
  warnOfUndefinedPermutations(maxima.slice(1));
  return { foldScores: joinColumns(parts.map(({ foldScores }) => foldScores)), maxima: maxima.slice(1) };
}
