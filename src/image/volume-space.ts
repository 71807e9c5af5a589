import { dtypeOf, type NumericArray } from '../core/arrays.js';
import type { Neighbourhood } from './components.js';
import { gridOf, sameGrid, showGrid, voxelCount, type Grid } from './grid.js';
import { faceNeighbours, voxelsInOrder } from './morphology.js';
import { NiftiImage, spatialHeader, type NiftiHeader } from './nifti-image.js';
import { gridResampler, type Resampler, type Resampling } from './resampling.js';
import { smootherFor, type Fwhm, type Smoother } from './smoothing.js';
import type { PartInMemory, Space } from './space.js';

/** The voxels of a grid, x fastest. */
export class VolumeSpace implements Space {
  readonly unit = 'voxels';
  readonly labelTable = null;
  readonly size: number;

  constructor(
    readonly grid: Grid,
    readonly header: Partial<NiftiHeader> = {},
  ) {
    this.size = voxelCount(grid);
  }

  describe(): string {
    return showGrid(this.grid);
  }

  identity(): Grid {
    return this.grid;
  }

  equals(other: Space): boolean {
    return other instanceof VolumeSpace && sameGrid(this.grid, other.grid);
  }

  anonymous(): VolumeSpace {
    return new VolumeSpace(this.grid, spatialHeader(this.header));
  }

  elementsOf(frame: ArrayLike<number>): Int32Array {
    return voxelsInOrder(this.grid.shape, frame);
  }

  neighbourhood(): Neighbourhood {
    return faceNeighbours(this.grid.shape);
  }

  smoother(fwhm: Fwhm, wanted?: Int32Array): Smoother | null {
    return smootherFor(this.grid, fwhm, wanted);
  }

  resamplerFrom(source: Space, resampling: Resampling): Resampler | null {
    return source instanceof VolumeSpace ? gridResampler(source.grid, this.grid, resampling) : null;
  }

  toImage(data: NumericArray, frames: number | null): NiftiImage {
    const { shape, affine } = this.grid;
    const header = { ...this.header, datatype: dtypeOf(data), slope: 1, intercept: 0 };
    return new NiftiImage({ shape: frames === null ? shape : [...shape, frames], affine, data, header });
  }
}

export function volumePart(image: NiftiImage, name: string): PartInMemory {
  const { shape, header, data } = image;
  const space = new VolumeSpace(gridOf(image), header);
  const frames = (indices: Int32Array): NumericArray[] =>
    Array.from(indices, (index) => data.subarray(index * space.size, (index + 1) * space.size));
  return {
    name,
    space,
    dtype: dtypeOf(data),
    length: data.length / space.size,
    isFlat: shape.length < 4,
    content: [data],
    frames,
  };
}
