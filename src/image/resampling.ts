import { ARRAY_TYPES, product, type Dtype, type NumericArray } from '../core/arrays.js';
import { inWorkspace } from '../linalg/workspace.js';
import { compose, invert } from './affine.js';
import { applyAffine, type Affine, type Grid, type Triple } from './grid.js';
import { keepsAxes, prepareVolume, sampleByAxes, sampleByLines, type Sampling } from './interpolation.js';

export type Interpolation = 'continuous' | 'linear' | 'nearest';

export interface Resampling {
  readonly interpolation: Interpolation;
  /** The value outside the source. */
  readonly fill: number;
  /** The least and the greatest value that interpolation may give. */
  readonly limits: readonly [number, number];
  readonly dtype: Dtype;
  /** For `nearest`: how many voxels past the centres of the outermost ones still count as inside. */
  readonly reach?: number;
}

export interface Resampler {
  /** For each element of the target, the nearest one of the source; −1 if it lies outside the source. */
  readonly nearest: Int32Array;
  /** The result is valid until the next call. */
  readonly apply: (frame: NumericArray) => NumericArray;
}

/** In voxels. Rounding must not push a point on the edge out of the volume, or tip a point half-way between two. */
const EDGE_TOLERANCE = 1e-5;
const TIE_TOLERANCE = 1e-9;

function nearestVoxels(source: Triple, target: Triple, transform: Affine, reach = 0): Int32Array {
  const nearest = new Int32Array(product(target));
  const index = (position: number, length: number): number =>
    position < -reach - EDGE_TOLERANCE || position > length - 1 + reach + EDGE_TOLERANCE
      ? NaN
      : Math.min(length - 1, Math.max(0, Math.floor(position + 0.5 + TIE_TOLERANCE)));
  const [[dx], [dy], [dz]] = transform;
  for (let row = 0; row < target[1] * target[2]; row++) {
    const [x, y, z] = applyAffine(transform, [0, row % target[1], Math.floor(row / target[1])]);
    for (let step = 0; step < target[0]; step++) {
      const voxel =
        index(x + step * dx, source[0]) +
        source[0] * (index(y + step * dy, source[1]) + source[1] * index(z + step * dz, source[2]));
      nearest[row * target[0] + step] = Number.isNaN(voxel) ? -1 : voxel;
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
  { fill, limits: [least, most], dtype }: Resampling,
): Resampler {
  const out = new ARRAY_TYPES[dtype](nearest.length);
  const sample = keepsAxes(sampling.transform) ? sampleByAxes : sampleByLines;
  const apply = (frame: NumericArray): NumericArray =>
    inWorkspace((workspace) => {
      const { values, hasHoles } = prepareVolume(workspace, frame, sampling);
      const sampled = sample(workspace, values, sampling);
      for (let voxel = 0; voxel < out.length; voxel++) {
        const value = sampled[voxel];
        if (Number.isNaN(value)) out[voxel] = fill;
        else if (hasHoles && !Number.isFinite(frame[nearest[voxel]])) out[voxel] = NaN;
        else out[voxel] = value < least ? least : value > most ? most : value;
      }
      return out;
    });
  return { nearest, apply };
}

export function gridResampler(source: Grid, target: Grid, how: Resampling): Resampler {
  const transform = compose(invert(source.affine), target.affine);
  const nearest = nearestVoxels(source.shape, target.shape, transform, how.reach);
  if (how.interpolation === 'nearest') return nearestResampler(nearest, how);
  const terms = how.interpolation === 'linear' ? 2 : 4;
  return interpolatingResampler({ source: source.shape, target: target.shape, transform, terms }, nearest, how);
}
