// Which statistic a map holds: by its NIfTI intent, by SPM's description, or by the name of a CIFTI map.
import type { NumericArray } from '../core/arrays.js';
import { CiftiImage } from './cifti/cifti-image.js';
import { CiftiSpace } from './cifti/cifti-space.js';
import { headerOf, withHeader } from './header-fields.js';
import type { LoadedImage } from './image-types.js';
import type { NiftiHeader } from './nifti-image.js';
import type { Space } from './space.js';

/** The `NIFTI_INTENT_` codes from 2 to 24 are statistics. Those that are not listed count as `'other'`. */
const INTENT_CODES = { r: 2, t: 3, F: 4, z: 5, 'chi-squared': 6, p: 22, 'log p': 23, '-log10 p': 24 } as const;

/** `NIFTI_INTENT_NORMAL`, whose parameters are the mean and the standard deviation. */
const NORMAL = 11;

type Kind = keyof typeof INTENT_CODES;

export interface Statistic {
  readonly kind: Kind | 'other';
  /** One number for t, and the numerator's and the denominator's for F. Empty if the map does not state them. */
  readonly dof: readonly number[];
}

const NUMBER = String.raw`(\d+(?:\.\d*)?(?:e\+?\d+)?)`;
const DOF = String.raw`${NUMBER}(?:,\s*${NUMBER})?`;
/** As in `SPM{T_[9.0]} - contrast 1: task` and `SPM{F_[2.0,18.0]}`. */
const SPM_DESCRIPTION = new RegExp(String.raw`^\s*SPM\{([TF])(?:_\[${DOF}\])?\}`, 'i');
/** As in `t(9)` and `F(2,18)`. CIFTI has no field for a statistic. */
const MAP_NAME = new RegExp(String.raw`^([tF])\(${DOF}\)$`);

function statisticWith(kind: Statistic['kind'], parameters: readonly number[]): Statistic {
  const dof = parameters.slice(0, kind === 'F' ? 2 : kind === 't' ? 1 : 0);
  return { kind, dof: dof.every((value) => value > 0 && value < Infinity) ? dof : [] };
}

function statisticIn(text: string, pattern: RegExp): Statistic | null {
  const match = pattern.exec(text);
  return match && statisticWith(match[1].toUpperCase() === 'F' ? 'F' : 't', match.slice(2).map(Number));
}

const isStatistic = (intentCode: number): boolean => intentCode >= 2 && intentCode <= 24;

/** `null` if the map does not say what it holds. */
export function statisticOf(space: Space): Statistic | null {
  if (space instanceof CiftiSpace) return statisticIn(space.layout.mapNames?.[0] ?? '', MAP_NAME);
  const { intentCode = 0, intentParameters = [], description = '' } = headerOf(space);
  const described = statisticIn(description, SPM_DESCRIPTION);
  if (!isStatistic(intentCode)) return described;
  if (intentCode === NORMAL && !intentParameters[0] && (intentParameters[1] || 1) === 1) return { kind: 'z', dof: [] };
  const kind = (Object.keys(INTENT_CODES) as Kind[]).find((name) => INTENT_CODES[name] === intentCode) ?? 'other';
  const stated = statisticWith(kind, intentParameters);
  return stated.dof.length === 0 && described?.kind === kind ? described : stated;
}

/** The map, marked as holding a statistic. It shares its values with the result. */
export function withStatistic(map: LoadedImage, kind: Kind, dof: readonly number[] = []): LoadedImage {
  if (!(map instanceof CiftiImage))
    return withHeader(map, { intentCode: INTENT_CODES[kind], intentParameters: [0, 1, 2].map((at) => dof[at] ?? 0) });
  return dof.length === 0 ? map : CiftiImage.fromSaved({ ...map.toSaved(), mapNames: [`${kind}(${dof.join()})`] });
}

/**
 * A computed image, marked as t or F if it is such a map among its `sources` that has only been masked or, for t,
 * changed in sign. `values` are the image's.
 */
export function withInheritedStatistic(
  image: LoadedImage,
  values: NumericArray,
  sources: readonly { readonly space: Space; readonly values: NumericArray }[],
): LoadedImage {
  for (const source of sources) {
    const { kind, dof } = statisticOf(source.space) ?? {};
    if ((kind !== 't' && kind !== 'F') || source.values.length !== values.length) continue;
    const isKept = (value: number, index: number): boolean =>
      !value || value === source.values[index] || (kind === 't' && value === -source.values[index]);
    if (values.every(isKept)) return withStatistic(image, kind, dof);
  }
  return image;
}

/** The fields that have to change for a header to name no statistic. */
export function withoutIntent(header: Partial<NiftiHeader>): Partial<NiftiHeader> {
  const { intentCode = 0, intentName, description = '', subBricks } = header;
  return {
    ...(isStatistic(intentCode) && { intentCode: 0, intentParameters: [0, 0, 0] }),
    ...(isStatistic(intentCode) && intentName && { intentName: '' }),
    ...(SPM_DESCRIPTION.test(description) && { description: '' }),
    ...(subBricks && { subBricks: undefined }),
  };
}

/** For a result whose values no longer follow the distribution of its input's. */
export function withoutStatistic(image: LoadedImage): LoadedImage {
  if (!(image instanceof CiftiImage)) return withHeader(image, withoutIntent(image.header));
  const isMarked = image.mapNames?.some((name) => MAP_NAME.test(name));
  return isMarked ? CiftiImage.fromSaved({ ...image.toSaved(), mapNames: null }) : image;
}
