// The mean signal of each parcel, by the labels masker for that kind of image.
import { indicesWhere } from '../core/arrays.js';
import type { RunOptions } from '../core/monitor.js';
import { pickOptions } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, showList } from '../core/wording.js';
import { NiftiImage } from '../image/nifti-image.js';
import type { LoadedImage } from '../image/image-types.js';
import { SurfaceImage } from '../image/surface/surface-image.js';
import type { Matrix } from '../linalg/matrix.js';
import { CiftiMasker } from '../maskers/cifti-masker.js';
import type { VoxelwiseMasker } from '../maskers/fit-masker.js';
import { MultiNiftiLabelsMasker, SurfaceLabelsMasker } from '../maskers/labels-masker.js';
import { maskerOptions } from '../maskers/options.js';
import type { Extras, Subjects } from '../maskers/subjects.js';
import type { Parallel } from '../parallel/map-tasks.js';

interface ParcelSource extends Parallel {
  readonly labelsImg: LoadedImage;
  /** Its smoothing and cleaning apply. */
  readonly masker: VoxelwiseMasker;
  readonly verbose: boolean | number;
}

/** Every subject gets a column for every parcel. */
export async function parcelSignals(
  { labelsImg, masker, verbose, nJobs, executor }: ParcelSource,
  imgs: Subjects,
  extras: Extras[],
  run: RunOptions,
): Promise<Matrix[]> {
  const options = { ...pickOptions(maskerOptions, masker.getParams()), labelsImg, keepMaskedLabels: true, verbose };
  const labelsMasker =
    labelsImg instanceof NiftiImage
      ? new MultiNiftiLabelsMasker({ ...options, nJobs, executor })
      : new (labelsImg instanceof SurfaceImage ? SurfaceLabelsMasker : CiftiMasker)(options);
  await labelsMasker.fit(null, { signal: run.signal });
  // The masker checks the kind of each image.
  const subjects = (Array.isArray(imgs) ? imgs : [imgs]) as never[];
  const confounds = extras.map((subject) => subject.confounds);
  const sampleMask = extras.map((subject) => subject.sampleMask);
  const signals = await labelsMasker.transformImgs(subjects, { ...run, confounds, sampleMask });
  const coverage = labelsMasker.coverage_ as Float64Array;
  const lost = indicesWhere(coverage.length, (parcel) => coverage[parcel] === 0).map((parcel) => parcel + 1);
  if (lost.length > 0) {
    warn(
      'VOXLEARN_LOST_REGIONS',
      `The images leave nothing of ${count(lost.length, 'parcel')} (${showList(lost)}), which are NaN there. Give images that cover the mask, on a grid as fine as its own.`,
    );
  }
  return signals;
}
