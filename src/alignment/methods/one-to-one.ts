// The methods in which each voxel goes to one voxel.
import type { Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { SparseTransformation } from '../transformation.js';
import type { SolverSpec } from '../solvers/spec.js';
import { AlignmentMethod, methodOptions } from './method.js';

abstract class OneToOne extends AlignmentMethod<typeof methodOptions, SparseTransformation> {
  constructor(options: Options<typeof methodOptions> = {}) {
    super(methodOptions, options);
  }
}

/**
 * Changes nothing: the anatomical alignment that the others must beat. It takes samples × voxels.
 * @example const baseline = await new Identity().fitTransform(source, target);
 */
export class Identity extends OneToOne {
  static readonly savedAs: string = builtIn(this, 'Identity');

  /** @internal */
  override solverSpec(): SolverSpec {
    return { name: 'identity', settings: null };
  }
}

/**
 * Reorders the voxels, to minimise the sum of the Euclidean distances between matched signals.
 * `fit` takes two matrices of the same samples × voxels.
 * @example const { permutation_ } = await new PermutationAlignment().fit(source, target);
 */
export class PermutationAlignment extends OneToOne {
  static readonly savedAs: string = builtIn(this, 'PermutationAlignment');

  /** For each voxel of the source, the voxel of the target that it becomes. */
  get permutation_(): Int32Array {
    return this.stateFor('permutation_').transformation.sparse.targets.slice();
  }

  /** @internal */
  override solverSpec(): SolverSpec {
    return { name: 'permutation', settings: null };
  }
}

/**
 * Scales each voxel by itself, by least squares. `fit` takes two matrices of the same samples × voxels.
 * @example const { scales_ } = await new DiagonalAlignment().fit(source, target);
 */
export class DiagonalAlignment extends OneToOne {
  static readonly savedAs: string = builtIn(this, 'DiagonalAlignment');

  /** The factor of each voxel. */
  get scales_(): Float64Array {
    return this.stateFor('scales_').transformation.sparse.weights.slice();
  }

  /** @internal */
  override solverSpec(): SolverSpec {
    return { name: 'diagonal', settings: null };
  }
}
