// The ICBM152 2009a templates that ship with the package. data/icbm152/NOTICE gives their copyright and origin.
import { fileURLToPath } from 'node:url';
import { numberFrom, option, resolveOptions, type Options } from '../core/options.js';
import { loadImg } from '../image/load-img.js';
import { NiftiImage } from '../image/nifti-image.js';
import { mathImg } from '../image/operations/math.js';
import { resampleImg } from '../image/operations/resample.js';

export type Tissue = 't1' | 'gm' | 'wm';

const SHIPPED_RESOLUTION = 2;

const templateOptions = {
  /** In millimetres. Other sizes than 2 are interpolated from it. */
  resolution: option(numberFrom(0.5), SHIPPED_RESOLUTION, 'a voxel size of 0.5 mm or more'),
};
const maskOptions = { ...templateOptions, threshold: option(numberFrom(0, 1), 0.2, 'a number from 0 to 1') };

type TemplateOptions = Options<typeof templateOptions>;

export async function loadTemplate(tissue: Tissue, resolution = SHIPPED_RESOLUTION): Promise<NiftiImage> {
  const { shape, affine, data } = await loadImg(
    fileURLToPath(new URL(`../../data/icbm152/${tissue}.nii.gz`, import.meta.url)),
  );
  const template = new NiftiImage({ shape, affine, data: Float32Array.from(data), header: { sformCode: 4 } });
  if (resolution === SHIPPED_RESOLUTION) return template;
  return resampleImg(template, {
    targetAffine: [0, 1, 2].map((row) => [0, 1, 2].map((axis) => (axis === row ? resolution : 0))),
  });
}

/** The T1-weighted brain, without the skull, from 0 to 1. */
export async function loadMni152Template(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('t1', resolveOptions('loadMni152Template', templateOptions, options).resolution);
}

/** The probability of grey matter. */
export async function loadMni152GmTemplate(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('gm', resolveOptions('loadMni152GmTemplate', templateOptions, options).resolution);
}

/** The probability of white matter. */
export async function loadMni152WmTemplate(options: TemplateOptions = {}): Promise<NiftiImage> {
  return loadTemplate('wm', resolveOptions('loadMni152WmTemplate', templateOptions, options).resolution);
}

/** Where the T1 template is above `threshold`. */
export async function loadMni152BrainMask(options: Options<typeof maskOptions> = {}): Promise<NiftiImage> {
  const { resolution, threshold } = resolveOptions('loadMni152BrainMask', maskOptions, options);
  return mathImg((value) => value > Math.fround(threshold), await loadTemplate('t1', resolution));
}
