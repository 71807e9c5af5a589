import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { warn } from '../core/warnings.js';
import { loadMask, imageOf } from '../image/mask.js';
import { meanFrame } from '../image/mean-frame.js';
import type { SurfaceImage } from '../image/surface/surface-image.js';
import { ElementMasker, type ElementState } from './element-masker.js';
import { SURFACES } from './kinds.js';
import { imageOption, maskerOptions } from './options.js';
import type { Subject } from './subjects.js';

const surfaceOptions = {
  /** The vertices to keep. Without it, `fit` keeps those that are finite in every sample. */
  maskImg: imageOption,
  ...maskerOptions,
};

/**
 * Turns surface images into samples × vertices, with one column for each vertex of a mask, left hemisphere first, and back.
 * @example const signals = await new SurfaceMasker({ standardize: true }).fitTransform(surfaceRun);
 */
export class SurfaceMasker extends ElementMasker<typeof surfaceOptions, SurfaceImage> {
  static readonly savedAs: string = builtIn(this, 'SurfaceMasker');
  /** @internal */
  protected override readonly kind = SURFACES;

  constructor(options: Options<typeof surfaceOptions> = {}) {
    super(surfaceOptions, options);
  }

  /** @internal */
  protected override async learn(subjects: Subject[], monitor: Monitor): Promise<ElementState> {
    if (this.options.maskImg !== null) {
      const mask = await loadMask(this.options.maskImg, monitor);
      this.checkKind(mask);
      return { mask: imageOf(mask) };
    }
    if (subjects.length === 0)
      throw new DataError('SurfaceMasker has no mask. Set maskImg, or give fit the images to compute one from.');
    const { series } = subjects[0];
    const frame = Uint8Array.from(await meanFrame(series, monitor), (mean) => Number(Number.isFinite(mean)));
    const lost = frame.filter((isFinite) => isFinite === 0).length;
    if (lost === frame.length)
      throw new DataError(
        `Every vertex of ${series.name} is NaN or infinite at some time, so the mask is empty. Give maskImg.`,
      );
    if (lost > 0)
      warn(
        'VOXLEARN_NON_FINITE',
        `${lost} vertices of ${series.name} are NaN or infinite at some time, and are left out of the mask.`,
      );
    return { mask: imageOf({ space: series.space, frame }) };
  }
}
