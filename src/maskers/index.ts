export { NiftiMasker, type NiftiMaskerOptions } from './nifti-masker.js';
