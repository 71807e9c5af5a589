import { allocate, pick, precisionFor, range, sum, type Dtype, type NumericArray } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { LoadedImage } from './image-types.js';
import type { Part, Space } from './space.js';

export function allocateFrames(size: number, frames: number, dtype: Dtype): NumericArray {
  const wayOut = 'Give its path to a masker, which streams it, or take some volumes with indexImg.';
  return allocate(dtype, size * frames, `An image of ${frames} volumes of ${size} values`, wayOut);
}

/** Frames in one space, which are read one at a time. */
export class Series {
  readonly name: string;
  readonly space: Space;
  /** A type that holds the values of every part. */
  readonly dtype: Dtype;
  readonly length: number;

  /** `isFlat`: it is one frame without a time axis. */
  constructor(
    readonly parts: readonly Part[],
    readonly isFlat = parts.length === 1 && parts[0].isFlat,
  ) {
    const [first] = parts;
    const dtypes = parts.map(({ dtype }) => dtype);
    this.name = parts.length === 1 ? first.name : `the list of ${parts.length} images`;
    this.space = first.space;
    this.length = sum(parts.map(({ length }) => length));
    if (dtypes.every((dtype) => dtype === first.dtype)) this.dtype = first.dtype;
    else this.dtype = dtypes.map(precisionFor).includes('float64') ? 'float64' : 'float32';
  }

  /** The frames at the `wanted` places, which ascend. Each is read-only, and valid until the next is asked for. */
  async *volumes(wanted = range(this.length)): AsyncGenerator<[place: number, frame: NumericArray]> {
    let start = 0;
    let next = 0;
    for (const part of this.parts) {
      let end = next;
      while (end < wanted.length && wanted[end] < start + part.length) end++;
      const within = wanted.slice(next, end).map((place) => place - start);
      if (within.length > 0) for await (const frame of part.frames(within)) yield [wanted[next++], frame];
      start += part.length;
    }
  }

  /** The series whose frames are `change` of these, worked out as they are read. */
  map(change: (frame: NumericArray) => NumericArray, dtype: Dtype, space = this.space): Series {
    const volumes = this.volumes.bind(this);
    async function* frames(wanted: Int32Array): AsyncGenerator<NumericArray> {
      for await (const [, frame] of volumes(wanted)) yield change(frame);
    }
    return new Series([
      { name: this.name, space, dtype, length: this.length, isFlat: this.isFlat, content: [], frames },
    ]);
  }

  /** The series of the frames at some ascending places. */
  select(places: Int32Array, name: string): Series {
    const volumes = this.volumes.bind(this);
    async function* frames(wanted: Int32Array): AsyncGenerator<NumericArray> {
      for await (const [, frame] of volumes(pick(places, wanted))) yield frame;
    }
    const { space, dtype } = this;
    const content = [...this.parts.flatMap((part) => part.content), places];
    return new Series([{ name, space, dtype, length: places.length, isFlat: false, content, frames }]);
  }

  /** The same series with its frames in memory, for work that passes over them many times. */
  async held(monitor: Monitor): Promise<Series> {
    const { name, space, dtype, length, isFlat } = this;
    const content = this.parts.flatMap((part) => part.content);
    if (!content.some((source) => typeof source === 'string')) return this;
    const data = await this.read(monitor);
    const frames = (wanted: Int32Array): NumericArray[] =>
      Array.from(wanted, (place) => data.subarray(place * space.size, (place + 1) * space.size));
    return new Series([{ name, space, dtype, length, isFlat, content, frames }]);
  }

  /** The frames, one after another in a new array. */
  async read(monitor: Monitor, dtype = this.dtype): Promise<NumericArray> {
    const data = allocateFrames(this.space.size, this.length, dtype);
    for await (const [place, frame] of this.volumes()) {
      data.set(frame, place * frame.length);
      await monitor.report('reading', place + 1, this.length);
    }
    return data;
  }

  async toImage(monitor: Monitor, dtype = this.dtype): Promise<LoadedImage> {
    return this.space.picture(await this.read(monitor, dtype), this.isFlat ? null : this.length);
  }
}
