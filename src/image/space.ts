// Volumes, surfaces and CIFTI files all hold one flat list of values per sample: a frame. Its elements are voxels,
// vertices or greyordinates. A `Space` says where they lie, so that maskers and estimators need not know the format.
import type { Dtype, NumericArray } from '../core/arrays.js';
import type { InputFile } from '../core/bytes.js';
import type { Neighbourhood } from './components.js';
import type { LabelEntry } from './label-table.js';
import type { LoadedImage } from './image-types.js';
import type { Resampler, Resampling } from './resampling.js';
import type { Fwhm, Smoother } from './smoothing.js';

export interface Space {
  /** The length of a frame. */
  readonly size: number;
  /** What its elements are called, in the plural. */
  readonly unit: string;
  /** The lookup table that the file came with, if it is an atlas. */
  readonly labelTable: readonly LabelEntry[] | null;
  /** Its size and geometry in words, for messages. */
  describe(): string;
  /** Plain data for a cache key, which differs whenever smoothing or resampling would. */
  identity(): unknown;
  equals(other: Space): boolean;
  /** The same geometry, without the metadata that describe one image's values, such as its intent or its label table. */
  anonymous(): Space;
  /** The elements that are not 0, in the order of a masker's columns. */
  elementsOf(frame: ArrayLike<number>): Int32Array;
  neighbourhood(): Neighbourhood;
  /** The smoother of this width; `null` if it would change nothing. It need give only the `wanted` elements. */
  smoother(fwhm: Fwhm, wanted?: Int32Array): Smoother | null;
  /** The resampler from `source` to this space; `null` if there is none, as from a volume to a surface. */
  resamplerFrom(source: Space, resampling: Resampling): Resampler | null;
  /** Wraps consecutive frames as an image. With `frames` of `null` it is a single frame without a time axis. */
  toImage(data: NumericArray, frames: number | null): LoadedImage;
}

/** One image of a series, in a file or in memory, whose values are read on demand. */
export interface Part {
  readonly name: string;
  readonly space: Space;
  readonly dtype: Dtype;
  readonly length: number;
  /** Whether it is one frame without a time axis. */
  readonly isFlat: boolean;
  /** The files that hold its values, or the arrays. */
  readonly content: readonly (InputFile | NumericArray)[];
  /** The frames at the ascending `indices`. Each is read-only, and valid until the next is asked for. */
  frames(indices: Int32Array): Iterable<NumericArray> | AsyncIterable<NumericArray>;
}

export interface PartInMemory extends Part {
  frames(indices: Int32Array): Iterable<NumericArray>;
}
