import { sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { choice, nestedOptions, optional, resolveOptions, type Given } from '../core/options.js';
import { backgroundMask, backgroundMaskOptions } from '../image/background-mask.js';
import { gridOf, sameGrid, showGrid, type Affine } from '../image/grid.js';
import { fillMask, loadMask, maskImage, maskVoxels, type Signals } from '../image/mask.js';
import { meanVolume } from '../image/mean-volume.js';
import type { NiftiImage } from '../image/nifti-image.js';
import type { Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import { Masker } from './masker.js';
import { maskerOptions, maskImgOption } from './options.js';
import { streamVoxels } from './stream-voxels.js';

export const niftiMaskerOptions = {
  /** The voxels to keep. Without it, `fit` computes a mask by `maskStrategy`. */
  maskImg: maskImgOption,
  maskStrategy: choice(['background'], 'background'),
  /** Options of the strategy. */
  maskArgs: optional(nestedOptions('maskArgs', backgroundMaskOptions), 'an object such as { opening: 1 }'),
  ...maskerOptions,
};

export type NiftiMaskerOptions = Given<typeof niftiMaskerOptions>;

interface State {
  readonly mask: NiftiImage;
}

/** Turns images into a matrix with one column for each voxel of a mask, and back. */
export class NiftiMasker extends Masker<typeof niftiMaskerOptions, State> {
  static readonly savedAs: string = 'NiftiMasker';

  constructor(options: NiftiMaskerOptions = {}) {
    super(niftiMaskerOptions, options);
  }

  get maskImg_(): NiftiImage {
    return this.stateFor('maskImg_').mask;
  }

  get affine_(): Affine {
    return this.stateFor('affine_').mask.affine;
  }

  /** The number of voxels in the mask. */
  get nElements_(): number {
    return sum(this.stateFor('nElements_').mask.data);
  }

  /** The image that holds `signals` inside the mask and 0 outside: 3-D for a flat list, 4-D for a matrix. */
  inverseTransform(signals: Signals): NiftiImage {
    return fillMask(signals, this.stateFor('inverseTransform').mask);
  }

  /** @internal */
  override async extract(series: Series, monitor: Monitor, shared = false): Promise<Matrix> {
    const { mask } = this.stateFor('transform');
    if (!sameGrid(gridOf(mask), series.grid)) {
      throw new DataError(
        `The mask has ${showGrid(gridOf(mask))}, but ${series.name} has ${showGrid(series.grid)}. Resample one to the other.`,
      );
    }
    return streamVoxels(series, maskVoxels(mask), { smoothingFwhm: this.options.smoothingFwhm, shared }, monitor);
  }

  /** @internal */
  protected override async learn(series: Series | null, monitor: Monitor): Promise<State> {
    const { maskImg, maskArgs } = this.options;
    if (maskImg !== null) return { mask: await loadMask(maskImg, monitor) };
    if (series === null)
      throw new DataError('NiftiMasker has no mask. Set maskImg, or give fit the images to compute one from.');
    const settings = resolveOptions('maskArgs', backgroundMaskOptions, maskArgs ?? {});
    const inside = backgroundMask(series.grid.shape, await meanVolume(series, monitor), settings);
    if (!inside.includes(1)) {
      throw new DataError(
        `The mask computed from ${series.name} is empty: no voxel differs from the background. Give a mask.`,
      );
    }
    return { mask: maskImage(series.grid, inside, series.header) };
  }
}
