// Canonical ICA (Varoquaux et al. 2010, NeuroImage 51:288): PCA of each subject, canonical correlation analysis between
// the subjects to find the maps that they share, and spatial ICA of those.
import * as v from 'valibot';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { flag, option, positiveNumber, wholeNumber, withDefault, type Options } from '../../core/options.js';
import { Random } from '../../core/random.js';
import { builtIn } from '../../core/registry.js';
import { warn } from '../../core/warnings.js';
import { count } from '../../core/wording.js';
import { plainMatrix } from '../../linalg/matrix.js';
import type { MaskOr } from '../../maskers/embedded.js';
import type { VoxelwiseMasker } from '../../maskers/fit-masker.js';
import type { MultiNiftiMasker } from '../../maskers/nifti-masker.js';
import { MAX_ICA_ITERATIONS } from '../../solvers/fast-ica.js';
import { quantile } from '../../stats/order.js';
import { stackSubjects } from '../reduction/group.js';
import {
  Decomposition,
  decompositionOptions,
  thresholded,
  warnOfEmptyMaps,
  type Decomposed,
  type Group,
} from './decomposition.js';
import { spatialIca } from './spatial-ica.js';

export const canIcaOptions = {
  /** Give each subject's components equal weight, which favours the maps that subjects share over those that are strong in one. */
  doCca: flag(true),
  /** How many values stay, over all maps, for each voxel of the mask; the others become 0. `'auto'` is 1, and `null` keeps all. */
  threshold: option(
    v.nullable(v.union([v.literal('auto'), positiveNumber])),
    'auto',
    "'auto', a positive number, or null",
  ),
  /** The number of starts of FastICA, of which the sparsest is kept. */
  nInit: wholeNumber(1, 10),
  ...decompositionOptions,
  /** The full width at half maximum of a Gaussian blur, in millimetres. CIFTI files have no mesh, and are not smoothed. */
  smoothingFwhm: withDefault(decompositionOptions.smoothingFwhm, 6),
};

export type CanICAOptions = Options<typeof canIcaOptions>;

interface Learnt extends Decomposed {
  readonly singularValues: Float64Array;
}

/**
 * Finds the networks that a group shares, by spatial independent component analysis. `componentsImg_` has a volume for
 * each, and `transform` gives volumes × components. For surfaces, name the masker: `CanICA<SurfaceMasker>`.
 * @example
 * const ica = await new CanICA({ nComponents: 20, randomState: 0 }).fit(['sub-01.nii.gz', 'sub-02.nii.gz']);
 * await saveImg(ica.componentsImg_, 'networks.nii.gz');
 */
export class CanICA<Used extends VoxelwiseMasker = MultiNiftiMasker> extends Decomposition<
  typeof canIcaOptions,
  Learnt,
  Used
> {
  static readonly savedAs: string = builtIn(this, 'CanICA');
  /** @internal */
  protected override readonly defaultFwhm = canIcaOptions.smoothingFwhm.default;

  constructor(options: Omit<CanICAOptions, 'mask'> & { mask?: MaskOr<Used> } = {}) {
    super(canIcaOptions, options);
  }

  /** As in nilearn, the singular values of the subjects' stacked components. */
  get variance_(): Float64Array {
    return this.stateFor('variance_').singularValues;
  }

  /** @internal */
  protected override async decompose({ fitted, subjects, parallel }: Group, monitor: Monitor): Promise<Learnt> {
    const { nComponents, doCca, threshold, nInit, randomState } = this.options;
    const keptShare = (threshold === 'auto' ? 1 : (threshold ?? nComponents)) / nComponents;
    if (keptShare > 1) {
      throw new OptionError(
        `threshold is ${String(threshold)}, but it counts the maps that a voxel is in, and there are only ${nComponents}. Give at most that, or null to keep every value.`,
      );
    }
    const reduction = { nComponents, perSubject: () => nComponents, isWhitened: doCca };
    const stack = await stackSubjects(fitted, subjects, reduction, parallel, monitor);
    const random = new Random(randomState);
    const { maps, singularValues, convergedStarts } = await spatialIca(
      stack,
      { nComponents, nInit, random },
      parallel,
      monitor,
    );
    if (convergedStarts === 0) {
      warn(
        'VOXLEARN_NOT_CONVERGED',
        `FastICA did not converge in ${MAX_ICA_ITERATIONS} iterations from any of ${count(nInit, 'start')}, so some of the maps are likely to be noise. Lower nComponents, or raise nInit.`,
      );
    }
    const cutoff = keptShare < 1 ? quantile(new Float64Array(maps.data).map(Math.abs), 1 - keptShare) : 0;
    warnOfEmptyMaps(
      thresholded({ maps, cutoff }),
      `A threshold of ${String(threshold)}`,
      'Raise it, or lower nComponents.',
    );
    const steps = { method: 'canica', doCca, starts: nInit, convergedStarts, keptShare } as const;
    return { maps: plainMatrix(maps), cutoff, singularValues, steps };
  }
}
