import type { NumericArray } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { cornersOf, triple, type Grid, type Triple } from '../../image/grid.js';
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

/** Gathers the bounding box of voxels, to their outer faces. */
class BoundingBox {
  readonly #low = [Infinity, Infinity, Infinity];
  readonly #high = [-Infinity, -Infinity, -Infinity];

  constructor(private readonly grid: Grid) {}

  add(i: number, j: number, k: number): void {
    for (let axis = 0; axis < 3; axis++) {
      const row = this.grid.affine[axis];
      const coordinate = row[0] * i + row[1] * j + row[2] * k + row[3];
      this.#low[axis] = Math.min(this.#low[axis], coordinate);
      this.#high[axis] = Math.max(this.#high[axis], coordinate);
    }
  }

  get bounds(): Bounds | null {
    const thickness = thicknessOf(this.grid);
    if (this.#low[0] === Infinity) return null;
    return {
      low: triple((axis) => this.#low[axis] - thickness[axis] / 2),
      high: triple((axis) => this.#high[axis] + thickness[axis] / 2),
    };
  }
}

/** The first index from `from` towards `to` whose value is of greater magnitude than `floor`; or else `to`. */
function firstAbove(data: NumericArray, floor: number, from: number, to: number): number {
  const step = Math.sign(to - from);
  while (from !== to && !(Math.abs(data[from]) > floor)) from += step;
  return from;
}

/** The bounding box of the voxels of greater magnitude than `floor`, to their outer faces; `null` if there is none. */
export function boundsOf(volume: Volume, floor = 0): Bounds | null {
  const { shape, data } = volume;
  const box = new BoundingBox(volume);
  for (let line = 0; line < shape[1] * shape[2]; line++) {
    const start = line * shape[0];
    const first = firstAbove(data, floor, start, start + shape[0]);
    if (first === start + shape[0]) continue;
    const last = firstAbove(data, floor, start + shape[0] - 1, first);
    box.add(first - start, line % shape[1], Math.floor(line / shape[1]));
    box.add(last - start, line % shape[1], Math.floor(line / shape[1]));
  }
  return box.bounds;
}

export function fieldOfView(grid: Grid): Bounds {
  const box = new BoundingBox(grid);
  for (const corner of cornersOf(grid)) box.add(...corner);
  return box.bounds as Bounds;
}

export const middleOf = ({ low, high }: Bounds): Triple => triple((axis) => (low[axis] + high[axis]) / 2);

/** The volume with 0 for the values that fail a test. */
export function maskedBy(volume: Volume, passes: (value: number) => boolean): Volume {
  const data = volume.data.slice();
  for (let voxel = 0; voxel < data.length; voxel++) if (data[voxel] !== 0 && !passes(data[voxel])) data[voxel] = 0;
  return { ...volume, data };
}
