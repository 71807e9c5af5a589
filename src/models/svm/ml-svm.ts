// The solver 'ml-svm' of SVC: the simplified sequential minimal optimisation of that package, which picks pairs at random.
import { DataError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import type { LinearFit, TrainingSet } from '../../solvers/formulation.js';
import type { KernelBlock } from '../../solvers/smo.js';
import type { SvmOptions } from './machines.js';

/** ml-svm skips any step under 0.001 in an alpha. A smaller kernel makes the alphas larger, and so the solution finer. */
const ALPHA_SCALE = 10;
const MAX_PASSES = 100_000;

/** A dual coefficient for each training sample, and the intercept. It takes no notice of the samples' weights. */
export async function solveWithMlSvm(
  kernelOf: KernelBlock,
  { train, targets }: TrainingSet,
  { C, tol, maxIter, randomState }: SvmOptions,
): Promise<LinearFit> {
  const { default: SVM } = await import('ml-svm');
  const { columns, data } = kernelOf(train, train);
  const scale = ALPHA_SCALE / Math.min(1, C);
  const maxIterations = maxIter < 0 ? MAX_PASSES : maxIter;
  // The kernel is computed by our SIMD product, so ml-svm's samples are only their own indices.
  const svm = new SVM({
    C: C * scale,
    tol: tol ?? 1e-3,
    maxIterations,
    whitening: false,
    random: new Random(randomState).uniform,
    kernel: { compute: ([i], [j]) => data[i * columns + j] / scale },
  });
  try {
    svm.train(
      Array.from(targets, (_, sample) => [sample]),
      Array.from(targets),
    );
  } catch (cause) {
    throw new DataError(
      `The solver 'ml-svm' did not converge in ${maxIterations} passes at C = ${C}. Raise maxIter, lower C, or use solver: 'exact'. In a decoder, set maxIter in estimatorArgs or C in paramGrid, or use estimator: new SVC().`,
      { cause },
    );
  }
  const coefficients = new Float64Array(train.length);
  svm
    .supportVectors()
    .forEach((sample, index) => (coefficients[sample] = (targets[sample] * svm.alphas[index]) / scale));
  return { coefficients, intercept: svm.b, converged: true };
}
