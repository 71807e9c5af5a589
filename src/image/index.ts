export type { Affine } from './grid.js';
export { indexImg } from './index-img.js';
export { loadImg } from './load-img.js';
export { NiftiImage, type Image, type NiftiHeader } from './nifti-image.js';
export { saveImg } from './save-img.js';
export type { Images } from './series.js';
