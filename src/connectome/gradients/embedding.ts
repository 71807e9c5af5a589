// The axes along which the regions of an affinity matrix differ most.
import { dot, range, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { copyWithLargestPositive } from '../../linalg/eigen.js';
import { largestEigen } from '../../linalg/krylov.js';
import { plainMatrix, type Matrix, type MatrixData } from '../../linalg/matrix.js';
import { gram } from '../../linalg/products.js';
import { rowOf, stackRows, transposed } from '../../linalg/rearrange.js';
import type { Task } from '../../parallel/executor.js';
import { centredRows, columnMeans } from '../../stats/moments.js';
import { affinityOf, type AffinityRule } from './affinity.js';

export interface EmbeddingRule extends AffinityRule {
  readonly nComponents: number;
  readonly approach: 'dm' | 'le' | 'pca';
  readonly alpha: number;
  readonly diffusionTime: number;
}

export interface Embedding {
  /** Regions × components. */
  readonly gradients: MatrixData;
  readonly lambdas: Float64Array;
}

interface Axes {
  readonly axes: Float64Array[];
  readonly lambdas: Float64Array;
}

/** A random walk whose second eigenvalue is this near 1 cannot cross the graph. */
const MIN_SPECTRAL_GAP = 1e-10;

/** Replaces W by D^−power W D^−power, where D holds its row sums, and gives the diagonal of D^−power. */
function scaleByDegrees(weights: Matrix, power: number): Float64Array {
  const { rows: size, data } = weights;
  const scales = Float64Array.from(range(size), (row) => sum(rowOf(weights, row)) ** -power);
  for (let row = 0, at = 0; row < size; row++)
    for (let column = 0; column < size; column++) data[at++] *= scales[row] * scales[column];
  return scales;
}

/** The eigenvalues and right eigenvectors of the walk D⁻¹ W, but the constant one. W is overwritten. */
async function randomWalk(weights: Matrix, count: number, name: string, monitor: Monitor): Promise<Axes> {
  // D^−½ W D^−½ is symmetric, and has the same eigenvalues.
  const scales = scaleByDegrees(weights, 0.5);
  const { values, vectors } = await largestEigen(weights, count + 1, monitor);
  if (!(1 - values[1] > MIN_SPECTRAL_GAP)) {
    throw new DataError(
      `The affinity graph of ${name} is disconnected, but for rounding error. Lower sparsity or gamma, or set kernel: 'normalized_angle'.`,
    );
  }
  const axes = Array.from(range(count), (rank) => scales.map((scale, region) => scale * vectors.get(rank + 1, region)));
  return { axes, lambdas: values.slice(1) };
}

/** Coifman and Lafon 2006, Applied and Computational Harmonic Analysis 21:5. */
async function diffusionMap(affinity: Matrix, rule: EmbeddingRule, name: string, monitor: Monitor): Promise<Axes> {
  scaleByDegrees(affinity, rule.alpha);
  const { axes, lambdas } = await randomWalk(affinity, rule.nComponents, name, monitor);
  const scales = lambdas.map((value) => (rule.diffusionTime > 0 ? value ** rule.diffusionTime : value / (1 - value)));
  // Each unit eigenvector is divided by the constant one, whose entries are 1 / √regions.
  const scaled = axes.map((axis, rank) => {
    const factor = scales[rank] * Math.sqrt(axis.length / dot(axis, axis));
    return axis.map((value) => factor * value);
  });
  return { axes: scaled, lambdas: scales };
}

/** Belkin and Niyogi 2003, Neural Computation 15:1373. The eigenvalues are the normalised Laplacian's, smallest first. */
async function laplacianEigenmap(affinity: Matrix, rule: EmbeddingRule, name: string, monitor: Monitor): Promise<Axes> {
  for (const region of range(affinity.rows)) affinity.set(region, region, 0);
  const { axes, lambdas } = await randomWalk(affinity, rule.nComponents, name, monitor);
  return { axes, lambdas: lambdas.map((value) => 1 - value) };
}

async function principalComponents(affinity: Matrix, rule: EmbeddingRule, _: string, monitor: Monitor): Promise<Axes> {
  const products = gram(centredRows(affinity, columnMeans(affinity)));
  const { values, vectors } = await largestEigen(products, rule.nComponents, monitor);
  return {
    axes: Array.from(values, (value, rank) =>
      Float64Array.from(rowOf(vectors, rank), (entry) => entry * Math.sqrt(Math.max(0, value))),
    ),
    lambdas: values.map((value) => value / (affinity.rows - 1)),
  };
}

const APPROACHES = { dm: diffusionMap, le: laplacianEigenmap, pca: principalComponents };

export const embedTask: Task<EmbeddingRule, { profiles: MatrixData; name: string }, Embedding> = {
  name: 'embedGradients',
  async run(rule, { profiles, name }, monitor) {
    const affinity = affinityOf(profiles, rule, name);
    await monitor.yieldToEventLoop();
    const { axes, lambdas } = await APPROACHES[rule.approach](affinity, rule, name, monitor);
    for (const axis of axes) copyWithLargestPositive(axis, axis);
    return { gradients: plainMatrix(transposed(stackRows(axes))), lambdas };
  },
};
