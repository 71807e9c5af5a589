import type { NumericArray } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { applyAffine, cornersOf, indicesOf, triple, type Grid, type Triple } from '../../image/grid.js';
import { loadLayer, type Layer } from '../../image/mask.js';
import { volumeSpaceOf } from '../../image/open.js';
import type { AnyImage } from '../../image/image-types.js';
import { codesOf, warnOfScannerSpace, type Placement, type SpaceCodes } from '../../image/world-space.js';

/** A 3-D image to draw, with its name for messages. */
export interface Volume extends Grid {
  readonly name: string;
  readonly data: NumericArray;
  /** What its header says of its space, if it comes from an image. */
  readonly codes?: SpaceCodes;
}

/** A bounding box: the minimum and the maximum of x, y and z, in millimetres. */
export interface Bounds {
  readonly low: Triple;
  readonly high: Triple;
}

export function volumeOf(layer: Layer, caller: string): Volume {
  const space = volumeSpaceOf(layer, caller);
  return { ...space.grid, name: layer.name, data: layer.frame, codes: codesOf(space) };
}

export function placementOf({ shape, affine, codes = {} }: Grid & { codes?: Partial<SpaceCodes> }): Placement {
  return { grid: { shape, affine }, header: codes };
}

/** A map in a scanner's space would be drawn in the wrong place on a template, and look plausible. */
export function warnIfInScannerSpace(map: Volume): void {
  warnOfScannerSpace(
    map.name,
    placementOf(map),
    'it is drawn on a template, where it may fall on other anatomy. Draw cuts with its own anatomy as bgImg, or with bgImg: null',
  );
}

export async function loadVolume(img: AnyImage, role: string, caller: string, monitor: Monitor): Promise<Volume> {
  return volumeOf(await loadLayer(img, role, monitor), caller);
}

/** Whether a value is neither 0 nor NaN, which both mark a voxel outside the mask. */
export const isPresent = (value: number): boolean => value > 0 || value < 0;

/** How far one voxel extends along x, y and z. */
export const thicknessOf = ({ affine }: Grid): Triple =>
  triple((axis) => Math.abs(affine[axis][0]) + Math.abs(affine[axis][1]) + Math.abs(affine[axis][2]));

export function joinBounds(all: readonly (Bounds | null)[]): Bounds | null {
  const present = all.filter((bounds) => bounds !== null);
  if (present.length === 0) return null;
  return {
    low: triple((axis) => Math.min(...present.map(({ low }) => low[axis]))),
    high: triple((axis) => Math.max(...present.map(({ high }) => high[axis]))),
  };
}

function around(grid: Grid, voxels: readonly Triple[]): Bounds {
  const points = voxels.map((voxel) => applyAffine(grid.affine, voxel));
  const thickness = thicknessOf(grid);
  const extreme = (sign: number): Triple =>
    triple(
      (axis) =>
        sign * (points.reduce((max, point) => Math.max(max, sign * point[axis]), -Infinity) + thickness[axis] / 2),
    );
  return { low: extreme(-1), high: extreme(1) };
}

/** The bounding box of the voxels of greater magnitude than `floor`, to their outer faces; `null` if there is none. */
export function boundsOf(volume: Volume, floor = 0): Bounds | null {
  const { shape, data } = volume;
  const ends = [] as Triple[];
  for (let start = 0; start < data.length; start += shape[0]) {
    let first = start;
    let last = start + shape[0] - 1;
    while (first <= last && !(Math.abs(data[first]) > floor)) first++;
    if (first > last) continue;
    while (!(Math.abs(data[last]) > floor)) last--;
    ends.push(indicesOf(shape, first), indicesOf(shape, last));
  }
  return ends.length === 0 ? null : around(volume, ends);
}

export const fieldOfView = (grid: Grid): Bounds => around(grid, cornersOf(grid));

export const middleOf = ({ low, high }: Bounds): Triple => triple((axis) => (low[axis] + high[axis]) / 2);

/** The volume with 0 for the values that fail a test. */
export function maskedBy(volume: Volume, passes: (value: number) => boolean): Volume {
  const data = volume.data.slice();
  for (let voxel = 0; voxel < data.length; voxel++) if (data[voxel] !== 0 && !passes(data[voxel])) data[voxel] = 0;
  return { ...volume, data };
}
