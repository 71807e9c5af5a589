import { ARRAY_TYPES, product, type Dtype, type NumericArray } from '../core/arrays.js';
import { inWorkspace } from '../linalg/workspace.js';
import { compose, invert } from './affine.js';
import type { Affine, Grid, Triple } from './grid.js';
import { isAxisAligned, prepareVolume, sampleByAxes, sampleByLines, type Sampling } from './interpolation.js';

export type Interpolation = 'continuous' | 'linear' | 'nearest';

export interface Resampling {
  readonly interpolation: Interpolation;
  /** The value outside the source. */
  readonly fill: number;
  /** The minimum and the maximum to which interpolated values are clipped. */
  readonly limits: readonly [number, number];
  readonly dtype: Dtype;
  /** For `nearest`: how many voxels past the centres of the outermost ones still count as inside. */
  readonly margin?: number;
}

export interface Resampler {
  /** For each element of the target, the nearest one of the source; −1 if it lies outside the source. */
  readonly nearest: Int32Array;
  /** The result is valid until the next call. */
  readonly apply: (frame: NumericArray) => NumericArray;
}

/** In voxels: a point this far outside the volume counts as on its edge, since rounding may have put it there. */
const EDGE_TOLERANCE = 1e-5;

/** The nearest index on one axis; NaN outside. */
function nearestIndex(position: number, length: number, margin: number): number {
  if (position < -margin - EDGE_TOLERANCE || position > length - 1 + margin + EDGE_TOLERANCE) return NaN;
  return Math.min(length - 1, Math.max(0, Math.floor(position + 0.5)));
}

/**
 * From 2 mm to 3 mm every other point lies half-way between two voxels, and rounding decides which is nearer.
 * Positions are therefore worked out in SciPy's order of operations, which differs for grids along the same axes.
 */
function nearestVoxels(source: Triple, target: Triple, transform: Affine, margin = 0): Int32Array {
  const nearest = new Int32Array(product(target));
  const isAligned = isAxisAligned(transform);
  const indexOn = (axis: number, x: number, y: number, z: number): number => {
    const row = transform[axis];
    const index = axis === 0 ? x : axis === 1 ? y : z;
    const position = isAligned
      ? (index + row[3] / row[axis]) * row[axis]
      : row[3] + x * row[0] + y * row[1] + z * row[2];
    return nearestIndex(position, source[axis], margin);
  };
  for (let z = 0, voxel = 0; z < target[2]; z++) {
    for (let y = 0; y < target[1]; y++) {
      for (let x = 0; x < target[0]; x++) {
        const found = indexOn(0, x, y, z) + source[0] * (indexOn(1, x, y, z) + source[1] * indexOn(2, x, y, z));
        nearest[voxel++] = Number.isNaN(found) ? -1 : found;
      }
    }
  }
  return nearest;
}

export function nearestResampler(nearest: Int32Array, { fill, dtype }: Resampling): Resampler {
  const out = new ARRAY_TYPES[dtype](nearest.length);
  function apply(frame: NumericArray): NumericArray {
    for (let element = 0; element < out.length; element++)
      out[element] = nearest[element] < 0 ? fill : frame[nearest[element]];
    return out;
  }
  return { nearest, apply };
}

function interpolatingResampler(
  sampling: Sampling,
  nearest: Int32Array,
  { fill, limits: [min, max], dtype }: Resampling,
): Resampler {
  const out = new ARRAY_TYPES[dtype](nearest.length);
  const sample = isAxisAligned(sampling.transform) ? sampleByAxes : sampleByLines;
  const apply = (frame: NumericArray): NumericArray =>
    inWorkspace((workspace) => {
      const { values, hasNonFinite } = prepareVolume(workspace, frame, sampling);
      const sampled = sample(workspace, values, sampling);
      for (let voxel = 0; voxel < out.length; voxel++) {
        const value = sampled[voxel];
        if (Number.isNaN(value)) out[voxel] = fill;
        else if (hasNonFinite && !Number.isFinite(frame[nearest[voxel]])) out[voxel] = NaN;
        else out[voxel] = value < min ? min : value > max ? max : value;
      }
      return out;
    });
  return { nearest, apply };
}

export function gridResampler(source: Grid, target: Grid, resampling: Resampling): Resampler {
  const transform = compose(invert(source.affine), target.affine);
  const nearest = nearestVoxels(source.shape, target.shape, transform, resampling.margin);
  if (resampling.interpolation === 'nearest') return nearestResampler(nearest, resampling);
  const terms = resampling.interpolation === 'linear' ? 2 : 4;
  return interpolatingResampler({ source: source.shape, target: target.shape, transform, terms }, nearest, resampling);
}
