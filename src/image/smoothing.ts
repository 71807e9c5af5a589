import * as v from 'valibot';
import { dtypeOf, product, sum, type FloatArray } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { numberFrom, optional } from '../core/options.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { voxelSizes, type Grid, type Triple } from './grid.js';

const width = numberFrom(0);

/**
 * The full width at half maximum of a Gaussian smoothing, in millimetres: one width, one for each axis, or `'fast'` for
 * a weighted mean with the six neighbouring voxels.
 */
export const fwhmOption = optional(
  v.union([width, v.pipe(v.array(v.nullable(width)), v.length(3)), v.literal('fast')]),
  "a width in millimetres (0 or more), one width for each of the three axes, 'fast'",
);

export type Fwhm = typeof fwhmOption.default;

/** Smooths a volume that is in the workspace, which it may overwrite. The result is in the workspace too. */
export type Smoother = (workspace: Workspace, volume: FloatArray) => FloatArray;

export const FWHM_PER_SIGMA = Math.sqrt(8 * Math.LN2);
/** The Gaussian is truncated at this many standard deviations, as in SciPy. */
const RADIUS_IN_SIGMAS = 4;
const MAX_RADIUS = 1000;

interface AxisFilter {
  readonly axis: number;
  readonly radius: number;
  readonly weights: Float64Array;
  readonly offsets: Int32Array;
}

/** Beyond an edge, the volume is its own mirror image: d c b a | a b c d. */
function reflect(position: number, length: number): number {
  const folded = ((position % (2 * length)) + 2 * length) % (2 * length);
  return folded < length ? folded : 2 * length - 1 - folded;
}

function gaussianFilter(shape: Triple, axis: number, sigma: number): AxisFilter {
  const radius = Math.floor(RADIUS_IN_SIGMAS * sigma + 0.5);
  if (radius > MAX_RADIUS) {
    throw new OptionError(
      `The smoothing is ${Math.round(sigma * FWHM_PER_SIGMA)} voxels wide. Check that the width and the image's affine are both in millimetres.`,
    );
  }
  const terms = 2 * radius + 1;
  const heights = Float64Array.from({ length: terms }, (_, term) => Math.exp(-0.5 * ((term - radius) / sigma) ** 2));
  const total = sum(heights);
  const stride = product(shape.slice(0, axis));
  const offsets = Int32Array.from({ length: shape[axis] * terms }, (_, index) => {
    const position = Math.floor(index / terms);
    return (reflect(position + (index % terms) - radius, shape[axis]) - position) * stride;
  });
  return { axis, radius, weights: heights.map((height) => height / total), offsets };
}

/** For each axis, the first index of any of the voxels, and the one after the last. */
function boxAround(shape: Triple, voxels: Int32Array | null): { first: number; end: number }[] {
  return shape.map((length, axis) => {
    if (voxels === null || voxels.length === 0) return { first: 0, end: length };
    const stride = product(shape.slice(0, axis));
    let first = length;
    let last = 0;
    for (let voxel = 0; voxel < voxels.length; voxel++) {
      const index = Math.floor(voxels[voxel] / stride) % length;
      first = Math.min(first, index);
      last = Math.max(last, index);
    }
    return { first, end: last + 1 };
  });
}

function gaussianSmoother(shape: Triple, filters: AxisFilter[], wanted: Int32Array | null): Smoother {
  const box = boxAround(shape, wanted);
  // The filters within a slice skip the slices that the filter across them never reads.
  const reach = filters.find(({ axis }) => axis === 2)?.radius ?? 0;
  const firstSlice = Math.max(0, box[2].first - reach);
  const slices = Math.min(shape[2], box[2].end + reach) - firstSlice;
  return (workspace, volume) => {
    const precision = dtypeOf(volume);
    let source = volume;
    let out = workspace.floats(precision, volume.length);
    for (const { axis, radius, weights, offsets } of filters) {
      const start = axis === 2 ? 0 : firstSlice * shape[0] * shape[1];
      workspace
        .kernels(precision)
        .convolveAxis(
          [slices * shape[1], slices, 1][axis],
          shape[axis],
          product(shape.slice(0, axis)),
          box[axis].first,
          box[axis].end,
          radius,
          workspace.copy(precision, weights).byteOffset,
          workspace.copyIntegers(offsets).byteOffset,
          addressOf(source, start),
          addressOf(out, start),
        );
      [source, out] = [out, source];
    }
    return source;
  };
}

/** nilearn's `'fast'`: a weighted mean of each voxel (1) and its six neighbours (0.2 each), whatever the voxel size. */
function neighbourSmoother(shape: Triple): Smoother {
  const weight = 0.2;
  return (workspace, volume) => {
    const out = workspace.copy(dtypeOf(volume), volume);
    shape.forEach((length, axis) => {
      const stride = product(shape.slice(0, axis));
      for (let start = 0; start < volume.length; start += length * stride) {
        for (let voxel = start; voxel < start + (length - 1) * stride; voxel++) {
          out[voxel] += weight * volume[voxel + stride];
          out[voxel + stride] += weight * volume[voxel];
        }
      }
    });
    for (let voxel = 0; voxel < out.length; voxel++) out[voxel] /= 1 + 6 * weight;
    return out;
  };
}

/**
 * The smoother for volumes on a grid, or `null` if the width is too small to change anything.
 * @param wanted - the only voxels of the result that will be read; the others may be left arbitrary
 */
export function smootherFor({ shape, affine }: Grid, fwhm: Fwhm, wanted: Int32Array | null = null): Smoother | null {
  if (fwhm === 'fast') return neighbourSmoother(shape);
  const filters = voxelSizes(affine)
    .map((size, axis) => ({ axis, sigma: ((Array.isArray(fwhm) ? fwhm[axis] : fwhm) ?? 0) / FWHM_PER_SIGMA / size }))
    .filter(({ sigma }) => RADIUS_IN_SIGMAS * sigma >= 0.5)
    .map(({ axis, sigma }) => gaussianFilter(shape, axis, sigma));
  return filters.length === 0 ? null : gaussianSmoother(shape, filters, wanted);
}
