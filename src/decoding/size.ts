// What the size of a decoder's data decides, all of it from the headers: the solver, the way of reading, and the memory.
import { OptionError } from '../core/errors.js';
import { fitsInMemory } from '../core/memory.js';
import type { EstimatorType } from '../core/protocol.js';
import { show } from '../core/wording.js';
import type { Targets } from '../cv/targets.js';
import type { Footprint } from '../maskers/footprint.js';
import {
  checkProblemSize,
  exactBytes,
  ITERATIVE_MODELS,
  prefersIteration,
} from '../models/linear/formulation-choice.js';
import { pathsOf } from '../models/linear/paths.js';
import type { ModelGrid } from '../models/model-grid.js';
import type { EnsemblePlan } from './ensemble.js';
import type { DecoderSettings } from './options.js';
import { binaryPathsOf } from './tuning.js';

/** So many bytes are large in any shape, and a quarter of that is if it comes from thousands of samples. */
export const LARGE_BYTES = 2 ** 31;
const MAX_ORDINARY_SAMPLES = 4096;

/** Whether the memory that screening saves is worth reading the images again. */
export function isLargeCohort({ volumes, bytes }: Footprint): boolean {
  return bytes >= (volumes > MAX_ORDINARY_SAMPLES ? LARGE_BYTES / 4 : LARGE_BYTES) || !fitsInMemory(bytes);
}

/** Whether the folds are solved iteratively. A size that the estimator cannot solve at all is refused. */
export function choosesIteration(
  { solver: choice, estimator }: DecoderSettings,
  grid: ModelGrid,
  type: EstimatorType,
  samples: number,
  features: number,
): boolean {
  const solvers = pathsOf(grid.models, type === 'classifier' ? 2 : 0, grid.isRelative)?.map(({ solver }) => solver);
  const canIterate = solvers?.every(({ iterate }) => iterate !== undefined) ?? false;
  const model = `the estimator ${typeof estimator === 'string' ? show(estimator) : estimator.constructor.name}`;
  if (choice === 'iterative' && !canIterate)
    throw new OptionError(`solver is 'iterative', which ${model} lacks. It serves ${ITERATIVE_MODELS}. Use 'auto'.`);
  const isPreferred = choice === 'auto' && solvers?.some((solver) => prefersIteration(solver, samples, features));
  if (canIterate && (choice === 'iterative' || isPreferred)) return true;
  const wording = {
    model: canIterate ? "the solver 'exact'" : model,
    when: ' after screening',
    wayOut: canIterate
      ? "Use the solver 'auto'."
      : 'Lower screeningPercentile, use a smaller mask, or average samples.',
  };
  checkProblemSize(samples, features, wording, solvers?.[0]);
  return false;
}

/** What the iterative solvers of one task hold for each feature, most of it as pairs of L-BFGS. */
const ITERATIVE_BYTES = 5 * 8 * 200;

/** About what one thread needs beside the samples, which all threads share. */
export function workingBytes(plan: EnsemblePlan, y: Targets, held: Footprint): number {
  const { nSelected } = plan.screening;
  // FREM clusters a copy of a fold's samples, which it first transposes.
  if (plan.clustering) return 2 * held.bytes;
  if (plan.iterates) return ITERATIVE_BYTES * nSelected;
  const solver = binaryPathsOf(plan.grid, y)?.[0].solver;
  return solver ? exactBytes(solver, held.volumes, nSelected) : (held.bytes * nSelected) / held.features;
}
