// From displayMode and cutCoords to rows of cuts.
import * as v from 'valibot';
import { OptionError } from '../../core/errors.js';
import { choice, finiteNumber, flag, listOf, optional, type Resolved } from '../../core/options.js';
import { show } from '../../core/wording.js';
import type { Triple } from '../../image/grid.js';
import { inRows } from '../drawing/layout.js';
import { numeral } from '../drawing/numbers.js';
import type { View } from './panel.js';
import type { Bounds } from './volume.js';

const MAX_CUTS = 100;
const DEFAULT_CUTS = 7;
const MAX_CUTS_PER_ROW = 8;

type Cuts = number | ArrayLike<number>;

const cutsSchema = v.union([finiteNumber, listOf(finiteNumber)]);
const perAxis = v.optional(cutsSchema);

export const cutOptions = {
  /**
   * The cuts to draw: three that cross (`'ortho'`, `'tiled'`), two that cross (such as `'xz'`), a row along one axis
   * (`'x'`, `'y'`, `'z'`), or a row along each (`'mosaic'`).
   */
  displayMode: choice(['ortho', 'tiled', 'x', 'y', 'z', 'xz', 'yx', 'yz', 'mosaic'], 'ortho'),
  /**
   * Where to cut, in millimetres. For cuts that cross, a point; along one axis, a count or a list; for a mosaic, also
   * `{ x, y, z }` of those. `null` cuts through the map's peaks.
   */
  cutCoords: optional<Cuts | { x?: Cuts; y?: Cuts; z?: Cuts }>(
    v.union([cutsSchema, v.strictObject({ x: perAxis, y: perAxis, z: perAxis })]),
    'a number of cuts, a list of millimetres, { x, y, z } of those',
  ),
  /** Draw crosshairs that show where the other cuts lie. */
  drawCross: flag(true),
};

/** Chooses the cuts that `cutCoords` does not give. */
export interface CutFinder {
  point(): Triple;
  along(axis: number, count: number): number[];
}

export interface CutViews {
  readonly rows: View[][];
  /** For cuts that cross, where each axis is cut. */
  readonly crossing: (number | null)[] | null;
}

type Settings = Resolved<typeof cutOptions>;

function refuse({ displayMode, cutCoords }: Settings, expected: string): never {
  throw new OptionError(`cutCoords is ${show(cutCoords)}, but displayMode '${displayMode}' needs ${expected}.`);
}

function crossingViews(settings: Settings, finder: CutFinder): CutViews {
  const { displayMode, cutCoords } = settings;
  const axes = [0, 1, 2].filter((axis) => displayMode.length > 2 || displayMode.includes('xyz'[axis]));
  const point = cutCoords ?? finder.point();
  if (!Array.isArray(point) || ![3, axes.length].includes(point.length))
    refuse(settings, `a point in millimetres, as [${axes.map((axis) => 'xyz'[axis]).join(', ')}]`);
  const views = axes.map((axis, position) => ({
    axis,
    cut: (point as number[])[point.length === 3 ? axis : position],
  }));
  return {
    rows: displayMode === 'tiled' ? [[views[1], views[0]], [views[2]]] : [views],
    crossing: [0, 1, 2].map((axis) => views.find((view) => view.axis === axis)?.cut ?? null),
  };
}

function parallelViews(settings: Settings, finder: CutFinder): CutViews {
  const { displayMode, cutCoords } = settings;
  const isMosaic = displayMode === 'mosaic';
  const cutsFor = (name: 'x' | 'y' | 'z', axis: number): Cuts | undefined => {
    if (!isMosaic && name !== displayMode) return undefined;
    if (cutCoords === null || typeof cutCoords === 'number') return cutCoords ?? DEFAULT_CUTS;
    if (!('length' in cutCoords)) return cutCoords[name];
    if (!isMosaic) return cutCoords;
    return cutCoords.length === 3 ? cutCoords[axis] : refuse(settings, 'one count, three counts, or { x, y, z }');
  };
  const rows = (['x', 'y', 'z'] as const).flatMap((name, axis) => {
    const cuts = cutsFor(name, axis);
    if (cuts === undefined) return [];
    const length = typeof cuts === 'number' ? cuts : cuts.length;
    if (!Number.isInteger(length) || length < 1 || length > MAX_CUTS)
      refuse(settings, `1 to ${MAX_CUTS} cuts along an axis. For one cut at a coordinate, put it in a list`);
    const coords = typeof cuts === 'number' ? finder.along(axis, cuts) : Array.from(cuts);
    return inRows(
      coords.map((cut) => ({ axis, cut })),
      MAX_CUTS_PER_ROW,
    );
  });
  return rows.length > 0 ? { rows, crossing: null } : refuse(settings, 'cuts along its own axis');
}

/** The views to draw. Throws for a cut outside `extent`, the bounding box of all the figure's images. */
export function cutViews(settings: Settings, finder: CutFinder, extent: Bounds): CutViews {
  const isParallel = settings.displayMode.length === 1 || settings.displayMode === 'mosaic';
  const views = (isParallel ? parallelViews : crossingViews)(settings, finder);
  for (const { axis, cut } of views.rows.flat()) {
    if (cut === null || (cut >= extent.low[axis] && cut <= extent.high[axis])) continue;
    throw new OptionError(
      `cutCoords has ${'xyz'[axis]} = ${cut}, but the images reach only from ${numeral(extent.low[axis])} to ${numeral(extent.high[axis])} mm. Give millimetres, not voxel indices.`,
    );
  }
  return views;
}
