// The methods that share each voxel's signal out among the voxels that resemble it.
import * as v from 'valibot';
import { numberFrom, option, wholeNumber, withDefault, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Matrix } from '../../linalg/matrix.js';
import {
  multipliedOut,
  type DenseTransformation,
  type SparseTransformation,
  type SparseWeights,
} from '../transformation.js';
import type { SolverSpec } from '../solvers/spec.js';
import { AlignmentMethod, methodOptions, type DataContext } from './method.js';
import { sparsityOf, sparsityOptions } from './sparsity.js';

const transportOptions = {
  /** The weight of the entropy, on the scale of the costs. The smaller, the nearer the result is to a permutation. */
  reg: option(numberFrom(1e-12), 0.01, 'a number, 1e-12 or more'),
  /** The maximum number of Sinkhorn iterations. */
  maxIter: wholeNumber(1, 1000),
  /** The iteration ends when the masses, which add up to 1, are met to within this Euclidean distance. */
  tol: option(numberFrom(0), 1e-7, 'a number, 0 or more'),
  ...methodOptions,
};

/**
 * Entropic optimal transport, on squared distances between signals that are scaled to a maximum of 1 (Bazeille et al. 2019).
 * `fit` takes two matrices of the same samples × voxels.
 * @example
 * const transport = await new OptimalTransport({ reg: 0.1 }).fit(source, target);
 * const aligned = await transport.transform(newSource);
 */
export class OptimalTransport extends AlignmentMethod<typeof transportOptions, DenseTransformation> {
  static readonly savedAs: string = builtIn(this, 'OptimalTransport');

  constructor(options: Options<typeof transportOptions> = {}) {
    super(transportOptions, options);
  }

  /** Source voxels × target voxels: the plan, times the number of voxels. Each column adds up to 1. */
  get weights_(): Matrix {
    return multipliedOut(this.stateFor('weights_').transformation);
  }

  /** The number of Sinkhorn iterations. */
  get nIter_(): number {
    return this.stateFor('nIter_').transformation.iterations as number;
  }

  /** @internal */
  override solverSpec(): SolverSpec {
    const { reg, maxIter, tol } = this.options;
    return { name: 'ot', settings: { reg, maxIter, tol, rho: Infinity } };
  }
}

const sparseOptions = {
  ...sparsityOptions,
  /** The penalty on creating or losing mass, in the units of the distances. At `Infinity` the transport is balanced. */
  rho: option(v.pipe(v.number(), v.gtValue(0)), Infinity, 'a positive number, or Infinity'),
  ...transportOptions,
  /** The weight of the entropy, in the units of the distances between signals. */
  reg: withDefault(transportOptions.reg, 1),
};

/**
 * Unbalanced optimal transport, on Euclidean distances between signals, among allowed pairs only (Thual et al. 2022,
 * NeurIPS 35). `fit` takes two matrices of the same samples × voxels.
 * @example const transport = await new SparseUOT({ radius: 10, coordinates: 'mask.nii.gz' }).fit(source, target);
 */
export class SparseUOT extends AlignmentMethod<typeof sparseOptions, SparseTransformation> {
  static readonly savedAs: string = builtIn(this, 'SparseUOT');

  constructor(options: Options<typeof sparseOptions> = {}) {
    super(sparseOptions, options);
  }

  /** The plan, times the number of voxels, in compressed sparse rows. Pairs of negligible weight are left out. */
  get sparseWeights_(): SparseWeights {
    return this.stateFor('sparseWeights_').transformation.sparse;
  }

  /** The number of Sinkhorn iterations. */
  get nIter_(): number {
    return this.stateFor('nIter_').transformation.iterations as number;
  }

  /** @internal */
  override async solverSpec(data: DataContext): Promise<SolverSpec> {
    const { options } = this;
    const { reg, maxIter, tol, rho } = options;
    return { name: 'sparseuot', settings: { reg, maxIter, tol, rho, sparsity: await sparsityOf(options, data) } };
  }
}
