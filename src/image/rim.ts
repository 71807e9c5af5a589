// The rim of a volume: the outer half of its outermost voxels. Resampling, here as in SciPy, reaches only as far as the
// centres of those voxels, so a target slice that falls in the rim is lost although the source has values there.
import { indicesWhere, type NumericArray } from '../core/arrays.js';
import { warn, warningsSoFar } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { compose, invert } from './affine.js';
import { applyAffine, indicesOf, type Grid, type Triple } from './grid.js';
import { gridResampler, type Resampler } from './resampling.js';
import type { Part } from './space.js';
import { VolumeSpace } from './volume-space.js';

/** The share of an image's total magnitude from which a loss is worth a warning. Background noise stays under it. */
const MIN_LOST_SHARE = 0.005;

/** The target's voxels that lie in the source's rim, and the source voxel that holds each. */
function findRim(source: Grid, target: Grid, { nearest }: Resampler): { voxels: Int32Array; holders: Int32Array } {
  const reach = { interpolation: 'nearest', fill: 0, limits: [0, 0], dtype: 'uint8', margin: 0.5 } as const;
  const holding = gridResampler(source, target, reach).nearest;
  const voxels = indicesWhere(nearest.length, (voxel) => nearest[voxel] < 0 && holding[voxel] >= 0);
  return { voxels, holders: voxels.map((voxel) => holding[voxel]) };
}

/** Trilinear interpolation at the nearest position that lies within the voxels' centres. */
function interpolateWithin(frame: NumericArray, shape: Triple, position: Triple): number {
  const clamped = position.map((coordinate, axis) => Math.min(shape[axis] - 1, Math.max(0, coordinate)));
  let total = 0;
  for (let corner = 0; corner < 8; corner++) {
    let weight = 1;
    let voxel = 0;
    for (let axis = 2; axis >= 0; axis--) {
      const index = Math.floor(clamped[axis]) + ((corner >> axis) & 1);
      weight *= 1 - Math.abs(clamped[axis] - index);
      voxel = voxel * shape[axis] + index;
    }
    if (weight > 0) total += weight * frame[voxel];
  }
  return total;
}

/** A resampler that also fills the rim: from the nearest voxel, or by linear interpolation along the volume's face. */
export function keepingRim(resampler: Resampler, source: Grid, target: Grid, interpolates: boolean): Resampler {
  const { voxels, holders } = findRim(source, target, resampler);
  const transform = compose(invert(source.affine), target.affine);
  const positions = Array.from(voxels, (voxel) => applyAffine(transform, indicesOf(target.shape, voxel)));
  const nearest = resampler.nearest.slice();
  voxels.forEach((voxel, index) => (nearest[voxel] = holders[index]));
  function apply(frame: NumericArray): NumericArray {
    const out = resampler.apply(frame);
    voxels.forEach((voxel, index) => {
      const value = interpolates ? interpolateWithin(frame, source.shape, positions[index]) : NaN;
      out[voxel] = Number.isFinite(value) ? value : frame[holders[index]];
    });
    return out;
  }
  return { nearest, apply };
}

function hasValueOnFaces([nx, ny, nz]: Triple, hasValue: (voxel: number) => boolean): boolean {
  for (let line = 0; line < ny * nz; line++) {
    const isOnFace = line < ny || line >= ny * (nz - 1) || line % ny === 0 || line % ny === ny - 1;
    const step = isOnFace ? 1 : Math.max(1, nx - 1);
    for (let x = 0; x < nx; x += step) if (hasValue(line * nx + x)) return true;
  }
  return false;
}

type Named = Pick<Part, 'name' | 'space'>;

/** Warns, once a call, if resampling loses values of `frame` in the rim. `fill` is its background, beside 0. */
export function warnOfLostRim(
  source: Named & { readonly frame: NumericArray },
  target: Named,
  resampler: Resampler,
  fill: number,
): void {
  const { name, space, frame } = source;
  if (!(space instanceof VolumeSpace && target.space instanceof VolumeSpace)) return;
  const magnitudeAt = (voxel: number): number =>
    frame[voxel] !== fill && Number.isFinite(frame[voxel]) ? Math.abs(frame[voxel]) : 0;
  if (!hasValueOnFaces(space.grid.shape, (voxel) => magnitudeAt(voxel) > 0)) return;
  const totalAt = (voxels: Int32Array): number =>
    voxels.reduce((total, voxel) => (voxel < 0 ? total : total + magnitudeAt(voxel)), 0);
  const lost = findRim(space.grid, target.space.grid, resampler).holders.filter((voxel) => magnitudeAt(voxel) > 0);
  if (totalAt(lost) <= MIN_LOST_SHARE * totalAt(resampler.nearest)) return;
  const wayOut = 'To keep them, resample it with keepEdges: true, an option of resampleImg and resampleToImg.';
  if (warningsSoFar().some(({ message }) => message.endsWith(wayOut))) return;
  warn(
    'VOXLEARN_PARTIAL_COVERAGE',
    `Resampling ${name} to ${target.name} loses its edge: ${count(lost.length, 'voxel lies', 'voxels lie')} past the centre of an outermost slice, and become${lost.length > 1 ? '' : 's'} ${fill}. ${wayOut}`,
  );
}
