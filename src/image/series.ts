import { dtypeOf, precisionFor, product, range, sum, type Dtype, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { show, showShape } from '../core/wording.js';
import { gridOf, sameGrid, showGrid, voxelCount, type Grid } from './grid.js';
import { isImage, NiftiImage, type Image, type NiftiHeader } from './nifti-image.js';
import { decodedType } from './nifti/datatypes.js';
import { openNifti, readVolumes } from './nifti/file.js';

/** One image, or a list of images that are joined in time. */
export type Images = Image | readonly Image[];

/** One image, in a file or in memory, whose voxels have not been touched yet. */
export interface Part {
  readonly name: string;
  readonly shape: readonly number[];
  readonly grid: Grid;
  readonly header: NiftiHeader;
  readonly dtype: Dtype;
  readonly length: number;
  volumes(wanted: Int32Array): Iterable<NumericArray> | AsyncIterable<NumericArray>;
}

/** Volumes on one grid, which are read one at a time. */
export class Series {
  readonly name: string;
  readonly grid: Grid;
  readonly header: NiftiHeader;
  /** A type that holds the values of every part. */
  readonly dtype: Dtype;
  readonly length: number;

  constructor(readonly parts: readonly Part[]) {
    const [first] = parts;
    const dtypes = parts.map(({ dtype }) => dtype);
    this.name = parts.length === 1 ? first.name : `the list of ${parts.length} images`;
    this.grid = first.grid;
    this.header = first.header;
    this.length = sum(parts.map(({ length }) => length));
    if (dtypes.every((dtype) => dtype === first.dtype)) this.dtype = first.dtype;
    else this.dtype = dtypes.map(precisionFor).includes('float64') ? 'float64' : 'float32';
  }

  /** The volumes at the `wanted` places, which ascend. Each is read-only, and valid until the next is asked for. */
  async *volumes(wanted = range(this.length)): AsyncGenerator<[place: number, volume: NumericArray]> {
    let [start, next] = [0, 0];
    for (const part of this.parts) {
      let end = next;
      while (end < wanted.length && wanted[end] < start + part.length) end++;
      const within = wanted.slice(next, end).map((place) => place - start);
      if (within.length > 0) for await (const volume of part.volumes(within)) yield [wanted[next++], volume];
      start += part.length;
    }
  }
}

export async function openPart(img: unknown, name = 'the image'): Promise<Part> {
  if (!isImage(img)) throw new DataError(`Expected the path of an image or a NiftiImage, but ${name} is ${show(img)}.`);
  if (typeof img === 'string') {
    const file = await openNifti(img);
    const { shape, header } = file;
    const [dtype, length] = [decodedType(file.encoding), product(shape.slice(3))];
    return {
      name: img,
      shape,
      grid: gridOf(file),
      header,
      dtype,
      length,
      volumes: (wanted) => readVolumes(file, wanted),
    };
  }
  const { shape, affine, header, data } = new NiftiImage(img);
  const grid = gridOf({ shape, affine });
  const size = voxelCount(grid);
  const volumes = (wanted: Int32Array): NumericArray[] =>
    Array.from(wanted, (place) => data.subarray(place * size, (place + 1) * size));
  return { name, shape, grid, header, dtype: dtypeOf(data), length: data.length / size, volumes };
}

function checkPart(part: Part, first: Part): void {
  if (part.shape.slice(3).filter((size) => size > 1).length > 1) {
    throw new DataError(`${part.name} has the shape ${showShape(part.shape)}. Give a 3-D volume or a 4-D series.`);
  }
  if (!sameGrid(part.grid, first.grid)) {
    throw new DataError(
      `Images that are joined in time must share a grid, but ${first.name} has ${showGrid(first.grid)} and ${part.name} has ${showGrid(part.grid)}. Resample them to one grid.`,
    );
  }
}

/** Reads the headers only. */
export async function openSeries(imgs: Images | Series): Promise<Series> {
  if (imgs instanceof Series) return imgs;
  const list: readonly unknown[] = Array.isArray(imgs) ? imgs : [imgs];
  if (list.length === 0) throw new DataError('The list of images is empty. Give at least one image.');
  const parts: Part[] = [];
  for (const [index, img] of list.entries()) {
    parts.push(await openPart(img, Array.isArray(imgs) ? `image ${index} of the list` : undefined));
    checkPart(parts[index], parts[0]);
  }
  return new Series(parts);
}
