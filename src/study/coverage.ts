// Which voxels each subject's map has, and the maps' values at those that enough subjects share.
import { pick, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkMemory } from '../core/memory.js';
import type { Monitor } from '../core/monitor.js';
import { listOf, optional, type Resolved } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import type { AnyImage, LoadedImage } from '../image/image-types.js';
import { imageOf, loadMask, resampleLayer, resampleMask, type Layer } from '../image/mask.js';
import { anyImageSchema } from '../image/open.js';
import type { Series } from '../image/series.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf, scatter } from '../linalg/rearrange.js';
import { minSubjects, warnOfUntested } from '../stats/group-test.js';

const MIN_TESTED_SHARE = 0.75;

export const coverageOptions = {
  /** Where to test. By default wherever enough subjects have a value. */
  mask: optional(anyImageSchema, 'a mask'),
  /**
   * The mask of each subject, within which a 0 is a score. Without them a map lacks the voxels where it is NaN; or, if it
   * has no NaN, those where it is 0.
   */
  masks: optional<readonly AnyImage[]>(listOf(anyImageSchema), 'a mask for each subject'),
};

export interface CoveredMaps {
  /** Subjects × tested voxels, with NaN for what a subject lacks. */
  readonly scores: Matrix;
  readonly mask: Layer<Uint8Array>;
  /** The tested voxels, in the order of the columns. */
  readonly elements: Int32Array;
  /** For every voxel of the image, how many subjects have it. */
  readonly coverage: Int32Array;
  /** The fewest subjects at a tested voxel. */
  readonly needed: number;
}

/** `areMarked` says that the maps have NaN, and never 0, for what they lack. */
type Settings = Resolved<typeof coverageOptions> & { minCoverage: number; areMarked?: boolean };

/** A map with NaN wherever the subject has no value, and whether its zeros were taken for that. */
async function markMissing(
  frame: NumericArray,
  mask: AnyImage | null,
  maps: Series,
  areMarked: boolean,
  monitor: Monitor,
): Promise<{ values: Float64Array; isGuess: boolean }> {
  const values = Float64Array.from(frame);
  const inside = mask === null ? null : resampleLayer(await loadMask(mask, monitor), maps).frame;
  const isGuess = inside === null && !areMarked && !values.includes(NaN);
  for (let element = 0; element < values.length; element++) {
    const isOutside = isGuess ? values[element] === 0 : inside?.[element] === 0;
    if (isOutside || !Number.isFinite(values[element])) values[element] = NaN;
  }
  return { values, isGuess };
}

/** Reads the maps twice, one at a time: to count who has each voxel, and then for the values. */
export async function coveredMaps(maps: Series, settings: Settings, monitor: Monitor): Promise<CoveredMaps> {
  const { masks, areMarked = false } = settings;
  const { space, length: subjects } = maps;
  const needed = minSubjects(subjects, settings.minCoverage);
  if (masks !== null && masks.length !== subjects)
    throw new DataError(
      `There are ${subjects} maps, but masks has ${count(masks.length, 'image')}. Give one for each.`,
    );
  const within = settings.mask === null ? null : resampleMask(await loadMask(settings.mask, monitor), maps).frame;
  const coverage = new Int32Array(space.size);
  const hasZero = new Uint8Array(space.size);
  for await (const [subject, frame] of maps.volumes()) {
    const { values, isGuess } = await markMissing(frame, masks?.[subject] ?? null, maps, areMarked, monitor);
    for (let element = 0; element < values.length; element++) {
      if (within?.[element] === 0) continue;
      if (!Number.isNaN(values[element])) coverage[element]++;
      else if (isGuess) hasZero[element] = 1;
    }
    await monitor.report('coverage', subject + 1, subjects);
  }
  const inside = Uint8Array.from(coverage, (present) => Number(present >= needed));
  const elements = space.elementsOf(inside);
  const anywhere = coverage.filter((present) => present > 0).length;
  // Brain masks always differ at their rims, which is worth no warning.
  if (elements.length <= MIN_TESTED_SHARE * anywhere)
    warnOfUntested(anywhere - elements.length, anywhere, needed, space.unit);
  const guessed = pick(hasZero, elements).filter(Boolean).length;
  if (guessed > 0) {
    warn(
      'VOXLEARN_PARTIAL_COVERAGE',
      `${guessed} of the ${elements.length} tested ${space.unit} are 0 in some maps only. That is taken to be outside those subjects' masks, and each is tested on the others. If a score can be 0, set masks to the mask of each subject.`,
    );
  }
  checkMemory(16 * subjects * elements.length, `The maps of ${subjects} subjects`, 'Give a smaller mask.');
  const scores = new Matrix(subjects, elements.length);
  for await (const [subject, frame] of maps.volumes()) {
    const { values } = await markMissing(frame, masks?.[subject] ?? null, maps, areMarked, monitor);
    rowOf(scores, subject).set(pick(values, elements));
    await monitor.report('reading', subject + 1, subjects);
  }
  return { scores, mask: { name: 'the mask', space, frame: inside }, elements, coverage, needed };
}

/** The image of a value for each tested voxel, with 0 elsewhere. */
export function mapOfTested({ mask: { space }, elements }: CoveredMaps, values: ArrayLike<number>): LoadedImage {
  const frame = new Float32Array(space.size);
  scatter(values, elements, frame);
  return imageOf({ space, frame });
}
