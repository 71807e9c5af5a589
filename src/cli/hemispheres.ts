// Surfaces come as one file for each hemisphere. This works out which is which, and which two belong together.
import * as v from 'valibot';
import { isRecord } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { fileSize, readFilePart } from '../core/files.js';
import { optional } from '../core/options.js';
import { count, show } from '../core/wording.js';
import type { Hemispheres, Side } from '../image/surface/surface-image.js';
import { isGiftiPath, sideInName } from './file-names.js';

/** A GIFTI file states its structure before its first values. */
const METADATA_BYTES = 2 ** 16;

const path = v.pipe(v.string(), v.nonEmpty());
const sides = v.pipe(
  v.custom<object>(isRecord),
  v.strictObject({ left: v.optional(path), right: v.optional(path) }),
  v.check(({ left, right }) => (left ?? right) !== undefined),
);

export const hemispheresOption = optional<string | Hemispheres<string>>(
  v.union([sides, path]),
  'a path, or two as LEFT,RIGHT',
);

/** By a mark such as hemi-L in the file's name, or by the structure that it states, or by the word left or right. */
async function sideOf(file: string): Promise<Side | null> {
  await fileSize(file);
  const named = sideInName(file);
  if (named?.isCertain || !isGiftiPath(file)) return named?.side ?? null;
  const stated = /Cortex(Left|Right)/.exec(new TextDecoder().decode(await readFilePart(file, 0, METADATA_BYTES)));
  return stated === null ? (named?.side ?? null) : stated[1] === 'Left' ? 'left' : 'right';
}

const exists = (file: string): Promise<boolean> =>
  fileSize(file).then(
    () => true,
    () => false,
  );

/** One path, or two between commas, which are left and right unless they say otherwise. A lone file that does not say is on `defaultSide`. */
export async function hemispheresIn(text: string, defaultSide: Side | null): Promise<Hemispheres<string>> {
  const files = (await exists(text)) ? [text] : text.split(',');
  if (files.length > 2)
    throw new OptionError(
      `${show(text)} names ${count(files.length, 'file')}. Give one surface, or two as LEFT,RIGHT.`,
    );
  const [first, second] = await Promise.all(files.map(sideOf));
  if (files.length === 2) {
    if (first !== null && first === second)
      throw new OptionError(`${files.join(' and ')} are both of the ${first} hemisphere. Give them as LEFT,RIGHT.`);
    const [left, right] = first === 'right' || second === 'left' ? files.toReversed() : files;
    return { left, right };
  }
  const side = first ?? defaultSide;
  if (side !== null) return { [side]: text };
  throw new DataError(
    `${text} does not say which hemisphere it is. Put hemi-L or hemi-R in its name, or give both files as LEFT,RIGHT.`,
  );
}

function unpaired(file: string, side: Side): DataError {
  return new DataError(
    `${file} has no ${side === 'left' ? 'right' : 'left'} hemisphere among the inputs, though both sides are given. Add it under the same name but for the side, or give each pair as LEFT,RIGHT.`,
  );
}

/**
 * The files of each image, in the order of their first one. Two files are a pair if their paths differ only in the mark of
 * the side. Those without a mark are paired in the order given.
 */
export async function pairHemispheres(
  texts: readonly string[],
  defaultSide: Side | null,
): Promise<Hemispheres<string>[]> {
  const given: Hemispheres<string>[] = [];
  for (const text of texts) given.push(await hemispheresIn(text, defaultSide));
  if (given.every(({ left }) => left === undefined) || given.every(({ right }) => right === undefined)) return given;

  const images: Hemispheres<string>[] = [];
  const byName = new Map<string, { images: Hemispheres<string>[]; left: number; right: number }>();
  for (const files of given) {
    if (files.left !== undefined && files.right !== undefined) {
      images.push(files);
      continue;
    }
    const side = files.left === undefined ? 'right' : 'left';
    const file = files[side] as string;
    // The hemispheres may also have a folder each.
    const name = sideInName(file)?.unmarked.replace(/(?<=^|[/\\])([lr]h|left|right|[LR])[/\\]/g, '') ?? '';
    const alike = byName.get(name) ?? { images: [], left: 0, right: 0 };
    byName.set(name, alike);
    const index = alike[side]++;
    if (index === alike.images.length) images.push((alike.images[index] = {}));
    alike.images[index][side] = file;
  }
  for (const { left, right } of images) {
    if (left === undefined) throw unpaired(right as string, 'right');
    if (right === undefined) throw unpaired(left, 'left');
  }
  return images;
}
