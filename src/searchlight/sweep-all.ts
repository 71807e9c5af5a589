// Reads the images, and shares the searchlights out as tasks.
import { range, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { imageOf } from '../image/mask.js';
import type { Series } from '../image/series.js';
import { plainMatrix, type Matrix } from '../linalg/matrix.js';
import { joinColumns } from '../linalg/rearrange.js';
import { warnOfUndefinedPermutations } from '../cv/shuffling.js';
import { checkSignals } from '../maskers/footprint.js';
import { footprintOfRows } from '../maskers/source-size.js';
import { mapTasks, parallelFor, type Parallel } from '../parallel/map-tasks.js';
import { maskerOn, type Layout } from './layout.js';
import { fastPathOf, type Analysis, type Labelling } from './scoring.js';
import { sharedNaiveBayes, sweepTask } from './sweep.js';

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
  analysis: Analysis,
  labellings: readonly Labelling[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<{ foldScores: Matrix; maxima: Float64Array }> {
  const { needed, centres, geometry, meanSize } = layout;
  const masker = await maskerOn(series, imageOf(needed), monitor);
  checkSignals([footprintOfRows({ masker }, series)], {
    // The scores of each fold and centre, from the tasks and then joined.
    besides: 2 * labellings[0].folds.length * centres.length * Float64Array.BYTES_PER_ELEMENT,
    wayOut: 'Use a smaller processMaskImg, or fewer volumes or folds.',
  });
  const X = plainMatrix(await masker.extract(series, true, monitor));
  const columnOf = new Int32Array(needed.space.size).fill(-1);
  needed.space.elementsOf(needed.frame).forEach((element, column) => (columnOf[element] = column));

  const isNaiveBayes = sharedNaiveBayes(analysis) !== null;
  const fits = sum(labellings.map(({ folds, y }) => folds.length * Math.max(1, (y.classes?.length ?? 0) - 1)));
  const perFit = isNaiveBayes
    ? X.rows * 200
    : (fastPathOf(analysis, labellings[0].y)?.solver.effort ?? 100) * X.rows * (meanSize + 30) ** 2;
  const size = isNaiveBayes ? NAIVE_BAYES_CENTRES : Math.ceil(OPERATIONS_PER_TASK / (fits * perFit));
  const inputs = Array.from(range(Math.ceil(centres.length / size)), (task) =>
    centres.slice(task * size, (task + 1) * size),
  );
  const parts = await mapTasks(sweepTask, {
    shared: { ...analysis, labellings, X, geometry, columnOf },
    inputs,
    operations: centres.length * fits * perFit,
    stage: 'searchlights',
    ...parallelFor(parallel, analysis),
    monitor,
  });
  warnOfUnconverged(sum(parts.map(({ unconverged }) => unconverged)), centres.length);
  const maxima = Float64Array.from(labellings, (_, index) =>
    parts.reduce((max, part) => Math.max(max, part.maxima[index]), -Infinity),
  );
  warnOfUndefinedPermutations(maxima.slice(1));
  return { foldScores: joinColumns(parts.map(({ foldScores }) => foldScores)), maxima: maxima.slice(1) };
}
