// Which way a linear model is solved: exactly, by factorising a Gram matrix of the samples or of the features, or
// iteratively, by products with the samples alone.
import { DataError } from '../../core/errors.js';
import { showBytes, showCount } from '../../core/wording.js';
import type { PathSolver } from '../../solvers/formulation.js';

/** The side of the largest system that is factorised, in samples or in features. */
const MAX_SYSTEM_SIZE = 10_000;
/** From this side on, a few hundred products cost less than a Gram matrix and its factors. */
const MAX_QUICK_SYSTEM_SIZE = 4096;
/** All that WebAssembly can address. */
const WORKSPACE_BYTES = 2 ** 32;

/** Whether the dual, on the samples' Gram matrix, is quicker than the primal. */
export function prefersDual(
  { samplesPerFeature }: Pick<PathSolver, 'samplesPerFeature'>,
  samples: number,
  features: number,
): boolean {
  return samples <= Math.min(samplesPerFeature * features, MAX_SYSTEM_SIZE);
}

type Sized = Pick<PathSolver, 'samplesPerFeature' | 'copies'>;

/** The float64 arrays of an exact solver: its copies of the samples, and a Gram matrix with its factor and panels. */
export function exactBytes(solver: Sized, samples: number, features: number): number {
  if (prefersDual(solver, samples, features)) return 28 * samples ** 2;
  // An L1 penalty factorises only the features that have a weight.
  const side = solver.samplesPerFeature === 0 ? 0 : features;
  return 8 * (solver.copies ?? 1) * samples * (features + 4) + 20 * side ** 2;
}

export function fitsGram(samples: number, features: number): boolean {
  return Math.min(samples, features) <= MAX_SYSTEM_SIZE;
}

export function fitsExactly(solver: Sized, samples: number, features: number): boolean {
  return fitsGram(samples, features) && exactBytes(solver, samples, features) < WORKSPACE_BYTES;
}

/** A plain hinge on more samples than features takes thousands of passes, which a Gram matrix of the samples spares. */
export function slowsHinges(samples: number, features: number): boolean {
  return samples > features && samples <= MAX_SYSTEM_SIZE;
}

export function prefersIteration(solver: PathSolver, samples: number, features: number): boolean {
  if (solver.iterate === undefined) return false;
  const isSlow =
    !solver.iteratesAsLastResort?.(samples, features) && Math.min(samples, features) > MAX_QUICK_SYSTEM_SIZE;
  return isSlow || !fitsExactly(solver, samples, features);
}

export interface SizeWording {
  /** What is refused, as in "Lasso". */
  readonly model: string;
  readonly when?: string;
  readonly wayOut?: string;
}

export const ITERATIVE_MODELS = 'ridge, and linear SVC, SVR and logistic regression with an L2 penalty';

/** Refuses what only an exact solver could fit, if that cannot. Without `solver`, only the Gram matrix's side counts. */
export function checkProblemSize(
  samples: number,
  features: number,
  { model, when = '', wayOut = 'Select features first, as with SelectKBest, or average samples.' }: SizeWording,
  solver?: Sized,
): void {
  if (solver ? fitsExactly(solver, samples, features) : fitsGram(samples, features)) return;
  const limit =
    solver && fitsGram(samples, features)
      ? `${model} would need ${showBytes(exactBytes(solver, samples, features))} of working memory, of which there are 4 GiB`
      : `for ${model} one of the two must be at most ${showCount(MAX_SYSTEM_SIZE)}`;
  throw new DataError(
    `There are ${samples} samples and ${features} features${when}, and ${limit}. ${wayOut} Any size can be fitted by ${ITERATIVE_MODELS}.`,
  );
}
