// Linear and cubic interpolation of a volume at the voxels of another grid, on the kernels.
import { product, type NumericArray } from '../core/arrays.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { applyAffine, type Affine, type Triple } from './grid.js';
import { faceNeighbours } from './morphology.js';

export interface Sampling {
  readonly source: Triple;
  readonly target: Triple;
  /** From the indices of a target voxel to a position in the source. */
  readonly transform: Affine;
  /** 2 for linear, 4 for a cubic spline. */
  readonly terms: 2 | 4;
}

/** What `splineFilterAxis` leaves out. */
const SPLINE_GAIN = 6 * (2 - Math.sqrt(3));
/** A cubic spline reaches two voxels. */
const PATCH_ROUNDS = 2;
/** The floats of scratch that the kernels need for one coordinate. */
const TAP_FLOATS = 6;

/** Gives each hole the mean of its filled neighbours, from the rim inwards, so that it does not bend the values near it. */
function patchHoles(shape: Triple, volume: Float64Array): void {
  const neighbourhood = faceNeighbours(shape);
  const found = new Int32Array(6);
  for (let round = 1; round <= PATCH_ROUNDS; round++) {
    const before = volume.slice();
    for (let voxel = 0; voxel < volume.length; voxel++) {
      if (Number.isFinite(before[voxel])) continue;
      let total = 0;
      let filled = 0;
      for (let index = neighbourhood.find(voxel, found) - 1; index >= 0; index--) {
        if (!Number.isFinite(before[found[index]])) continue;
        total += before[found[index]];
        filled++;
      }
      volume[voxel] = total / (round === PATCH_ROUNDS ? filled || 1 : filled);
    }
  }
}

/** The volume in the workspace, finite and, for a spline, as its coefficients. */
export function prepareVolume(
  workspace: Workspace,
  volume: NumericArray,
  { source, terms }: Sampling,
): { values: Float64Array; hasHoles: boolean } {
  const axes = terms === 2 ? [] : [0, 1, 2].filter((axis) => source[axis] > 1);
  const values = workspace.floats('float64', volume.length);
  const gain = SPLINE_GAIN ** axes.length;
  let hasHoles = false;
  for (let voxel = 0; voxel < volume.length; voxel++) {
    values[voxel] = gain * volume[voxel];
    if (!Number.isFinite(volume[voxel])) hasHoles = true;
  }
  if (hasHoles) patchHoles(source, values);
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
  return { values, hasHoles };
}

/** For any transform. Points outside the source are NaN. */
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

export function keepsAxes(transform: Affine): boolean {
  return transform
    .slice(0, 3)
    .every((row, axis) => row.slice(0, 3).every((value, column) => column === axis || value === 0));
}

/** The same values for a transform that `keepsAxes`, one axis at a time: 12 terms a voxel instead of 64. */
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
