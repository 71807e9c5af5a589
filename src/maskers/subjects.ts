import type { CacheKey } from '../core/cache.js';
import { DataError } from '../core/errors.js';
import { openSeries } from '../image/open.js';
import type { AnyImages } from '../image/picture.js';
import type { Series } from '../image/series.js';

/** One run or subject: as the user gave it, which can be sent to a thread, and opened. */
export interface Subject {
  readonly imgs: AnyImages;
  readonly series: Series;
}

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

export function cacheKey({ space, parts }: Series, settings: unknown): CacheKey {
  return { settings: [space.identity(), settings], content: parts.flatMap(({ content }) => content) };
}
