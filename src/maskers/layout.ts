// What the columns of a result stand for. Images on another grid can lose other regions of an atlas, so two results of
// one masker may have different columns, and `inverseTransform` must find out which of them it has been given.
import { DataError } from '../core/errors.js';
import { showList } from '../core/wording.js';
import type { Grid } from '../image/grid.js';
import { Matrix } from '../linalg/matrix.js';
import { isDeepEqual } from '../platform/values.js';
import { asSignalMatrix, type Signals } from './unmask.js';

/** All that `inverseTransform` needs to know of one result. */
export interface Layout {
  /** The label, or the number of the map, of each column. */
  readonly regions?: readonly number[];
  /** The grid of the images, for spheres that have no mask. */
  readonly grid?: Grid;
}

export interface LayoutHistory {
  /**
   * The first layout with each set of regions that has been given out since `fit`. In an estimator's masker the first
   * is that of the training images, and the list is empty until those are read.
   */
  readonly layouts?: readonly Layout[];
}

/** Every region that a masker can have a column for. */
export interface RegionNames {
  readonly names: ReadonlyMap<number, string>;
  /** The option that keeps a column for every region. */
  readonly keepOption: string;
}

export function withLayout<State extends LayoutHistory>(state: State, layout: Layout | null): State {
  const { layouts = [] } = state;
  const isKnown = layout === null || layouts.some(({ regions }) => isDeepEqual(regions, layout.regions));
  return isKnown ? state : { ...state, layouts: [...layouts, layout] };
}

/** The regions that the columns are named after; `null` unless each name is that of exactly one. */
function regionsNamed(columnNames: readonly string[], { names }: RegionNames): number[] | null {
  const regionOf = new Map<string, number | null>();
  for (const [region, name] of names) regionOf.set(name, regionOf.has(name) ? null : region);
  const regions = columnNames.flatMap((name) => regionOf.get(name) ?? []);
  return new Set(regions).size === columnNames.length ? regions : null;
}

/**
 * The region of each column of `signals`: by the columns' names, or else by their number among the results so far.
 * `latest` are the regions that the masker's attributes describe.
 */
export function matchRegions(
  signals: Signals,
  latest: readonly number[],
  { layouts = [] }: LayoutHistory,
  atlas: RegionNames,
): readonly number[] {
  const allNames = new Set(atlas.names.values());
  const given = signals instanceof Matrix ? signals.names : undefined;
  const names = given?.length && given.every((name) => allNames.has(name)) ? given : null;
  const named = names && regionsNamed(names, atlas);
  if (named) return named;

  const { columns } = asSignalMatrix(signals);
  const namesOf = (regions: readonly number[]): unknown[] => regions.map((region) => atlas.names.get(region));
  const fits = (regions: readonly number[]): boolean =>
    regions.length === columns && (names === null || isDeepEqual(namesOf(regions), names));
  const candidates = layouts.map(({ regions = [] }) => regions).filter(fits);
  if (candidates.length === 1) return candidates[0];
  if (candidates.length === 0 && (names === null || fits(latest))) return latest;
  const reason =
    candidates.length === 0
      ? `its names (${showList(names ?? [], 4)}) are not those of the masker's columns`
      : `this masker has given ${columns} columns for different regions, since images on different grids lost different ones: (${showList(candidates[0], 4)}) and (${showList(candidates[1], 4)})`;
  throw new DataError(
    `inverseTransform cannot tell which regions the columns of X stand for: ${reason}. Give the matrix that transform returned, or a Matrix whose names each name one region; or set ${atlas.keepOption}: true, which gives all images the same columns.`,
  );
}
