export { CiftiMasker } from './cifti-masker.js';
export { MultiNiftiLabelsMasker, NiftiLabelsMasker, SurfaceLabelsMasker } from './labels-masker.js';
export { MultiNiftiMapsMasker, NiftiMapsMasker, SurfaceMapsMasker } from './maps-masker.js';
export type { MultiTransformOptions, TransformOptions } from './masker.js';
export { MultiNiftiMasker, NiftiMasker, type NiftiMaskerOptions } from './nifti-masker.js';
export type { LookupRow } from './regions/region-names.js';
export { NiftiSpheresMasker } from './spheres-masker.js';
export { SurfaceMasker } from './surface-masker.js';
