// The ICBM152 2009a templates that ship with the package. data/icbm152/NOTICE gives their copyright and origin.
import { numberFrom, option, resolveOptions, type Options } from '../core/options.js';
import { loadImg } from '../image/load-img.js';
import { NiftiImage } from '../image/nifti-image.js';
import { mathImg } from '../image/operations/math.js';
import { resampleImg } from '../image/operations/resample.js';
import { readAsset } from '../platform/assets.js';

export type Tissue = 't1' | 'gm' | 'wm';

const SHIPPED_RESOLUTION = 2;

const templateOptions = {
  /** The voxel size, in millimetres. Other sizes than 2 are interpolated from it. */
  resolution: option(numberFrom(0.5), SHIPPED_RESOLUTION, 'a voxel size of 0.5 mm or more'),
};
const maskOptions = {
  ...templateOptions,
  /** The intensity of the T1 template, from 0 to 1, above which a voxel is brain. */
  threshold: option(numberFrom(0, 1), 0.2, 'a number from 0 to 1'),
};

type TemplateOptions = Options<typeof templateOptions>;

export async function loadTemplate(tissue: Tissue, resolution = SHIPPED_RESOLUTION): Promise<NiftiImage> {
  const { shape, affine, data } = await loadImg(await readAsset(`icbm152/${tissue}.nii.gz`));
  const template = new NiftiImage({ shape, affine, data: Float32Array.from(data), header: { sformCode: 4 } });
  if (resolution === SHIPPED_RESOLUTION) return template;
  return resampleImg(template, {
    targetAffine: [0, 1, 2].map((row) => [0, 1, 2].map((axis) => (axis === row ? resolution : 0))),
  });
}

/**
 * The MNI152 T1-weighted template without the skull, as a 3-D image of values from 0 to 1.
 * @example await loadMni152Template();
 */
export async function loadMni152Template(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('t1', resolveOptions('loadMni152Template', templateOptions, options).resolution);
}

/**
 * The MNI152 probability of grey matter, as a 3-D image.
 * @example await loadMni152GmTemplate();
 */
export async function loadMni152GmTemplate(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('gm', resolveOptions('loadMni152GmTemplate', templateOptions, options).resolution);
}

/**
 * The MNI152 probability of white matter, as a 3-D image.
 * @example await loadMni152WmTemplate();
 */
export async function loadMni152WmTemplate(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('wm', resolveOptions('loadMni152WmTemplate', templateOptions, options).resolution);
}

/**
 * The MNI152 brain mask, as a 3-D image: where the T1 template is above `threshold`.
 * @example await loadMni152BrainMask({ resolution: 3 });
 */
export async function loadMni152BrainMask(options: Options<typeof maskOptions> = {}): Promise<NiftiImage> {
  const { resolution, threshold } = resolveOptions('loadMni152BrainMask', maskOptions, options);
  return mathImg((value) => value > Math.fround(threshold), await loadTemplate('t1', resolution));
}
