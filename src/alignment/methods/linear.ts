// The methods that mix voxels by least squares.
import { range } from '../../core/arrays.js';
import { DataError, within } from '../../core/errors.js';
import { flag, listOf, optional, positiveNumber, wholeNumber, withDefault, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { warn } from '../../core/warnings.js';
import { count } from '../../core/wording.js';
import { labelsAt } from '../../cv/dataset.js';
import { cvOption, validationFolds, warnOfSplitGroups } from '../../cv/folds.js';
import { groupOptions } from '../../cv/splitter.js';
import { checkOneEach } from '../../cv/targets.js';
import { Matrix } from '../../linalg/matrix.js';
import { applyDense, multipliedOut, type DenseTransformation, type SparseTransformation } from '../transformation.js';
import type { SolverSpec } from '../solvers/spec.js';
import { AlignmentMethod, methodOptions, type DataContext } from './method.js';

const procrustesOptions = {
  /** Also find the one factor that brings the rotated source nearest to the target. */
  scaling: flag(true),
  ...methodOptions,
};

/**
 * A rotation or a reflection, which keeps the distances between samples (Haxby et al. 2011, Neuron 72:404).
 * `fit` takes two matrices of the same samples × voxels.
 * @example
 * const procrustes = await new Procrustes().fit(filmOfAnna, filmOfBen);
 * const inBensSpace = await procrustes.transform(taskOfAnna);
 */
export class Procrustes extends AlignmentMethod<typeof procrustesOptions, DenseTransformation | SparseTransformation> {
  static readonly savedAs: string = builtIn(this, 'Procrustes');

  constructor(options: Options<typeof procrustesOptions> = {}) {
    super(procrustesOptions, options);
  }

  /** The factor that multiplies the rotation; 1 without `scaling`. */
  get scale_(): number {
    return this.stateFor('scale_').transformation.scale ?? 1;
  }

  /** Source voxels × target voxels, with the scale in it. */
  get weights_(): Matrix {
    return multipliedOut(this.stateFor('weights_').transformation);
  }

  /** @internal */
  override solverSpec(): SolverSpec {
    return { name: 'procrustes', settings: { scaling: this.options.scaling } };
  }
}

const DEFAULT_ALPHAS = [0.1, 1, 10, 100, 1000];

const ridgeOptions = {
  /** The penalties to choose one from. Without it, the powers of ten from 0.1 to 1000. */
  alphas: optional<ArrayLike<number>>(listOf(positiveNumber), 'a list of positive numbers'),
  /** The folds that choose among `alphas`. `null` leaves one sample out at a time, at the cost of one fit. */
  cv: withDefault(cvOption, 4),
  ...groupOptions,
  ...methodOptions,
};

/**
 * Predicts each voxel of the target from all voxels of the source, by ridge regression with a cross-validated penalty.
 * `fit` takes two matrices of the same samples × voxels.
 * @example
 * const ridge = await new RidgeAlignment({ alphas: [1, 10, 100] }).fit(source, target);
 * const aligned = await ridge.transform(newSource);
 */
export class RidgeAlignment extends AlignmentMethod<typeof ridgeOptions, DenseTransformation> {
  static readonly savedAs: string = builtIn(this, 'RidgeAlignment');

  constructor(options: Options<typeof ridgeOptions> = {}) {
    super(ridgeOptions, options);
  }

  /** The penalty that was chosen. */
  get alpha_(): number {
    return this.stateFor('alpha_').transformation.alpha as number;
  }

  /** Source voxels × target voxels. */
  get weights_(): Matrix {
    return multipliedOut(this.stateFor('weights_').transformation);
  }

  /** One value for each voxel of the target. */
  get intercept_(): Float64Array {
    const { transformation, sourceColumns } = this.stateFor('intercept_');
    return applyDense(transformation, new Matrix(1, sourceColumns)).data as Float64Array;
  }

  /** @internal */
  override async solverSpec({ samples: allSamples, train = range(allSamples) }: DataContext): Promise<SolverSpec> {
    const { cv, groups: allGroups } = this.options;
    const samples = train.length;
    const alphas = Array.from(this.options.alphas ?? DEFAULT_ALPHAS);
    if (alphas.length === 1) return { name: 'ridge', settings: { alphas, folds: null } };
    if (samples < 3)
      throw new DataError(
        `RidgeAlignment cannot choose among alphas from ${count(samples, 'sample')}. Give more samples, or one alpha.`,
      );
    if (allGroups !== null)
      checkOneEach({ name: 'The source', length: allSamples, item: 'sample' }, allGroups, 'groups');
    const groups = labelsAt(allGroups, train);
    const noTargets = { classes: null, values: new Float64Array(samples) };
    const folds =
      cv === null
        ? null
        : await within('RidgeAlignment, choosing among alphas', () => validationFolds(cv, groups)(noTargets));
    if (folds !== null) warnOfSplitGroups(folds, groups);
    else if (groups !== null)
      warn('VOXLEARN_IGNORED_OPTION', 'With cv: null, RidgeAlignment ignores groups. Use cv: new LeaveOneGroupOut().');
    return { name: 'ridge', settings: { alphas, folds } };
  }
}

const srmOptions = {
  /** The number of components in each parcel. There are never more than its voxels, or than the samples. */
  nComponents: wholeNumber(1, 20),
  ...methodOptions,
};

/**
 * The deterministic shared response model. `fit` takes samples × voxels, and a target of the same samples. A target of
 * another width than the source is taken as the shared response. One of the same width is another subject, which is
 * reached through a response that the two share.
 * @example
 * const group = await new GroupAlignment({ method: new DetSRM({ nComponents: 10 }), labels }).fit(subjects);
 */
export class DetSRM extends AlignmentMethod<typeof srmOptions, DenseTransformation> {
  static readonly savedAs: string = builtIn(this, 'DetSRM');

  constructor(options: Options<typeof srmOptions> = {}) {
    super(srmOptions, options);
  }

  /** Source voxels × the target's columns. */
  get weights_(): Matrix {
    return multipliedOut(this.stateFor('weights_').transformation);
  }

  /** @internal */
  override solverSpec(): SolverSpec {
    return { name: 'srm', settings: { nComponents: this.options.nComponents } };
  }
}
