import * as v from 'valibot';
import type { CacheKey } from '../core/cache.js';
import { DataError } from '../core/errors.js';
import { runOptions } from '../core/monitor.js';
import { optional, resolveOptions, type Resolved } from '../core/options.js';
import { count } from '../core/wording.js';
import { openSeries } from '../image/open.js';
import type { AnyImages } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { resolve } from '../platform/paths.js';
import { seriesOptions } from '../signal/plan.js';

/** One run or subject: as the user gave it, which can be sent to a thread, and opened. */
export interface Subject {
  readonly imgs: AnyImages;
  readonly series: Series;
}

/** The confounds and the sample mask of one subject. */
export type Extras = Resolved<typeof seriesOptions>;

const oneEach = optional<readonly unknown[]>(v.array(v.unknown()), 'a list with one entry for each image');
export const subjectsOptions = {
  /** The confounds of each run or subject, or `null` for one that has none. */
  confounds: oneEach,
  /** The volumes to keep of each run or subject, or `null` to keep all. */
  sampleMask: oneEach,
};

/** Inflating and masking one value takes about as long as this many operations of a matrix product. */
export const OPERATIONS_PER_VALUE = 60;

export async function openSubject(imgs: AnyImages, name?: string): Promise<Subject> {
  return { imgs, series: await openSeries(imgs, name) };
}

/** Each entry of a list is a subject, and may itself be a list of volumes. */
export async function openSubjects(imgs: AnyImages | readonly AnyImages[]): Promise<Subject[]> {
  if (!Array.isArray(imgs)) return [await openSubject(imgs as AnyImages)];
  if (imgs.length === 0) throw new DataError('The list of images is empty. Give at least one image.');
  const subjects: Subject[] = [];
  for (const [index, entry] of imgs.entries())
    subjects.push(await openSubject(entry as AnyImages, `image ${index} of the list`));
  return subjects;
}

export function splitExtras(given: Resolved<typeof subjectsOptions>, subjects: number): Extras[] {
  for (const name of ['confounds', 'sampleMask'] as const) {
    const length = given[name]?.length ?? subjects;
    if (length !== subjects)
      throw new DataError(
        `There are ${count(subjects, 'image')}, but ${name} has ${count(length, 'entry', 'entries')}. Give one for each, or null.`,
      );
  }
  return Array.from({ length: subjects }, (_, subject) =>
    resolveOptions(`Image ${subject}`, seriesOptions, {
      confounds: given.confounds?.[subject],
      sampleMask: given.sampleMask?.[subject],
    }),
  );
}

/** One image, or a list with an entry for each run or subject. */
export type Subjects = AnyImages | readonly AnyImages[];

type OneOrEach<Name extends keyof Extras> = Extras[Name] | readonly Extras[Name][];

/** The options of a call on one image or on a list of subjects. Their form depends on the images, so `extrasOf` checks them. */
export const subjectsCallOptions = {
  /** Signals to regress out, as for a masker. For a list of images, a list with an entry, or `null`, for each. */
  confounds: optional(
    v.custom<OneOrEach<'confounds'>>((value) => typeof value !== 'symbol'),
    seriesOptions.confounds.expects,
  ),
  /** The volumes to keep, as for a masker. For a list of images, a list with an entry, or `null`, for each. */
  sampleMask: optional(
    v.custom<OneOrEach<'sampleMask'>>((value) => typeof value !== 'symbol'),
    seriesOptions.sampleMask.expects,
  ),
  ...runOptions,
};

type ExtrasOptions = Pick<Resolved<typeof subjectsCallOptions>, keyof Extras>;

/** nilearn wants a list of one entry even for a single image, so that is taken too. */
function unwrapped(given: unknown): unknown {
  const isWrapped = Array.isArray(given) && given.length === 1 && ['object', 'string'].includes(typeof given[0]);
  return isWrapped ? given[0] : given;
}

/** The confounds and the sample mask of each subject, checked. */
export function extrasOf(owner: string, imgs: Subjects, { confounds, sampleMask }: ExtrasOptions): Extras[] {
  if (Array.isArray(imgs))
    return splitExtras(resolveOptions(owner, subjectsOptions, { confounds, sampleMask }), imgs.length);
  return [resolveOptions(owner, seriesOptions, { confounds: unwrapped(confounds), sampleMask: unwrapped(sampleMask) })];
}

/** For a task, which may run in a process with another working folder. */
export function withAbsolutePaths(imgs: AnyImages): AnyImages {
  if (Array.isArray(imgs)) return imgs.map(withAbsolutePaths) as AnyImages;
  return typeof imgs === 'string' ? resolve(imgs) : imgs;
}

export function withAbsoluteMemory<Settings extends { readonly memory: string | null }>(settings: Settings): Settings {
  return { ...settings, memory: settings.memory && resolve(settings.memory) };
}

export function cacheKey({ space, parts }: Series, settings: unknown): CacheKey {
  return { settings: [space.identity(), settings], content: parts.flatMap(({ content }) => content) };
}
