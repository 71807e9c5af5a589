// Linear and cubic-spline interpolation of a volume at the voxels of another grid, by the WebAssembly kernels.
import { product, type NumericArray } from '../core/arrays.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { applyAffine, type Affine, type Triple } from './grid.js';
import { faceNeighbours } from './morphology.js';

export interface Sampling {
  /** The shapes of the two grids. */
  readonly source: Triple;
  readonly target: Triple;
  /** From the indices of a target voxel to a position in the source. */
  readonly transform: Affine;
  /** The source voxels that enter a value along each axis: 2 for linear interpolation, 4 for a cubic spline. */
  readonly terms: 2 | 4;
}

/** The gain of the cubic B-spline prefilter along one axis, which `splineFilterAxis` leaves to its caller. */
const SPLINE_GAIN = 6 * (2 - Math.sqrt(3));
/** How deep non-finite regions are filled, in voxels: the half-width of a cubic spline's support. */
const INPAINT_STEPS = 2;
/** The float64 values of scratch that the kernels need for the weights and offsets of one coordinate. */
const TAP_FLOATS = 6;

/**
 * Replaces each non-finite voxel by the mean of its finite neighbours, from the edge of a gap inwards, so that it does
 * not distort the values interpolated near it. What is still missing after the last step becomes 0.
 */
function inpaint(shape: Triple, volume: Float64Array): void {
  const neighbourhood = faceNeighbours(shape);
  const neighbours = new Int32Array(6);
  for (let step = 1; step <= INPAINT_STEPS; step++) {
    const before = volume.slice();
    for (let voxel = 0; voxel < volume.length; voxel++) {
      if (Number.isFinite(before[voxel])) continue;
      let total = 0;
      let filled = 0;
      for (let index = neighbourhood.find(voxel, neighbours) - 1; index >= 0; index--) {
        if (!Number.isFinite(before[neighbours[index]])) continue;
        total += before[neighbours[index]];
        filled++;
      }
      volume[voxel] = total / (step === INPAINT_STEPS ? filled || 1 : filled);
    }
  }
}

/** Copies a volume to the workspace with its gaps filled, and for a spline turns it into B-spline coefficients. */
export function prepareVolume(
  workspace: Workspace,
  volume: NumericArray,
  { source, terms }: Sampling,
): { values: Float64Array; hasNonFinite: boolean } {
  const axes = terms === 2 ? [] : [0, 1, 2].filter((axis) => source[axis] > 1);
  const values = workspace.floats('float64', volume.length);
  const gain = SPLINE_GAIN ** axes.length;
  let hasNonFinite = false;
  for (let voxel = 0; voxel < volume.length; voxel++) {
    values[voxel] = gain * volume[voxel];
    if (!Number.isFinite(volume[voxel])) hasNonFinite = true;
  }
  if (hasNonFinite) inpaint(source, values);
  for (const axis of axes) {
    workspace
      .kernels('float64')
      .splineFilterAxis(
        product(source.slice(axis + 1)),
        source[axis],
        product(source.slice(0, axis)),
        values.byteOffset,
      );
  }
  return { values, hasNonFinite };
}

/** Interpolates under any transform, one line of the target at a time. Points outside the source are NaN. */
export function sampleByLines(
  workspace: Workspace,
  values: Float64Array,
  { source, target, transform, terms }: Sampling,
): Float64Array {
  const out = workspace.floats('float64', product(target));
  const line = workspace.copy('float64', [0, 0, 0, transform[0][0], transform[1][0], transform[2][0]]);
  const taps = workspace.floats('float64', 3 * TAP_FLOATS).byteOffset;
  for (let row = 0; row < target[1] * target[2]; row++) {
    line.set(applyAffine(transform, [0, row % target[1], Math.floor(row / target[1])]));
    workspace
      .kernels('float64')
      .interpolateLine(
        terms,
        ...source,
        target[0],
        line.byteOffset,
        taps,
        values.byteOffset,
        addressOf(out, row * target[0]),
      );
  }
  return out;
}

/** Whether a transform only scales and shifts each axis. */
export function isAxisAligned(transform: Affine): boolean {
  return transform
    .slice(0, 3)
    .every((row, axis) => row.slice(0, 3).every((value, column) => column === axis || value === 0));
}

/**
 * Separable interpolation for an axis-aligned transform: the values of `sampleByLines`, from 12 terms a voxel instead
 * of 64.
 */
export function sampleByAxes(
  workspace: Workspace,
  values: Float64Array,
  { source, target, transform, terms }: Sampling,
): Float64Array {
  const shape = [...source];
  // Only x cannot use SIMD, so it comes first when the volume grows and last when it shrinks.
  const axes = product(target) > product(source) ? [0, 1, 2] : [2, 1, 0];
  return axes.reduce((current, axis) => {
    const outer = product(shape.slice(axis + 1));
    const inner = product(shape.slice(0, axis));
    const out = workspace.floats('float64', outer * target[axis] * inner);
    const taps = workspace.floats('float64', TAP_FLOATS * target[axis]).byteOffset;
    const step = transform[axis][axis];
    const start = transform[axis][3];
    workspace
      .kernels('float64')
      .interpolateAxis(
        terms,
        outer,
        shape[axis],
        inner,
        target[axis],
        start,
        step,
        taps,
        current.byteOffset,
        out.byteOffset,
      );
    shape[axis] = target[axis];
    return out;
  }, values);
}
