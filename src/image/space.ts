// Volumes, surfaces and CIFTI files all hold, for each sample, one flat list of values: a frame.
// A space says where the elements of a frame lie, and is all that the code above needs to know of the three.
import type { Dtype, NumericArray } from '../core/arrays.js';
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
  /** The names that the file gave to its values, if it is an atlas. */
  readonly labelTable: readonly LabelEntry[] | null;
  /** For messages. */
  describe(): string;
  /** Plain data that differs whenever smoothing or resampling would. */
  identity(): unknown;
  equals(other: Space): boolean;
  /** The same space without what a header says about one image's values. */
  anonymous(): Space;
  /** The elements that are not 0, in the order of a masker's columns. */
  elementsOf(frame: ArrayLike<number>): Int32Array;
  neighbourhood(): Neighbourhood;
  /** `null` if the width asks for nothing. */
  smoother(fwhm: Fwhm): Smoother | null;
  /** `null` if values cannot be carried from that space to this one. */
  resamplerFrom(source: Space, how: Resampling): Resampler | null;
  /** An image of frames that follow one another in `data`. `null` frames is one, without a time axis. */
  picture(data: NumericArray, frames: number | null): LoadedImage;
}

/** One image, in a file or in memory, whose values have not been touched yet. */
export interface Part {
  readonly name: string;
  readonly space: Space;
  readonly dtype: Dtype;
  readonly length: number;
  /** Whether it is one frame without a time axis. */
  readonly isFlat: boolean;
  /** The files that hold its values, or the arrays. */
  readonly content: readonly (string | NumericArray)[];
  /** The frames at these ascending places. Each is read-only, and valid until the next is asked for. */
  frames(wanted: Int32Array): Iterable<NumericArray> | AsyncIterable<NumericArray>;
}

export interface PartInMemory extends Part {
  frames(wanted: Int32Array): Iterable<NumericArray>;
}
