// What the alignment still imports from here. It is all in the maskers.
import type { Monitor } from '../core/monitor.js';
import type { Embedding } from '../maskers/embedded.js';
import { fitMasker as fit, FittedMasker, type VoxelwiseMasker } from '../maskers/fit-masker.js';
import type { Extras, Subject } from '../maskers/subjects.js';
import type { PreparedSubject } from '../maskers/transform.js';
import type { Parallel } from '../parallel/map-tasks.js';

export { maskOf, type VoxelwiseMasker as ParcelMasker } from '../maskers/fit-masker.js';
export { extrasOf, subjectsCallOptions as cohortOptions, type Subjects } from '../maskers/subjects.js';

export async function fitMasker(
  request: Embedding,
  subjects: Subject[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<VoxelwiseMasker> {
  return (await fit(request, { subjects, parallel }, monitor)).masker;
}

export async function prepareCohort(
  masker: VoxelwiseMasker,
  subjects: Subject[],
  extras: Extras[],
  monitor: Monitor,
): Promise<{ readings: PreparedSubject[] }> {
  return { readings: await new FittedMasker(masker).prepare(subjects, monitor, extras) };
}
