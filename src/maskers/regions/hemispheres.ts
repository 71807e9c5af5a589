// Surface atlases that number each hemisphere by itself, as a pair of .annot files does.
import { warn } from '../../core/warnings.js';
import { count, show } from '../../core/wording.js';
import type { LabelEntry } from '../../image/label-table.js';
import type { Layer } from '../../image/mask.js';
import { SurfaceSpace } from '../../image/surface/surface-space.js';
import type { RegionNames } from './label-rows.js';
import { lookupRows, namesExactly, type LookupRow } from './region-names.js';

interface Hemisphere {
  /** The labels that it has, which ascend. */
  readonly values: number[];
  readonly table: readonly LabelEntry[] | null;
}

/** An atlas whose hemispheres have some labels in common. */
export interface SharedLabels {
  readonly left: Hemisphere;
  readonly right: Hemisphere;
  readonly leftVertices: number;
  /** The left and the right name of each common label that the files name differently. */
  readonly conflicts: [left: string, right: string][];
}

/** The distinct labels but the background, which ascend. */
export function labelsOf(frame: Int32Array, background: number): number[] {
  const labels = new Set<number>();
  for (let element = 0; element < frame.length; element++)
    if (element === 0 || frame[element] !== frame[element - 1]) labels.add(frame[element]);
  return [...labels].filter((label) => label !== background).sort((a, b) => a - b);
}

/** `null` unless the atlas lies on two hemispheres that have a label in common. */
export function sharedLabels({ space, frame }: Layer<Int32Array>, background: number): SharedLabels | null {
  const image = space instanceof SurfaceSpace ? space.toImage(frame, null) : null;
  if (image?.data.left == null) return null;
  const leftVertices = image.data.left.rows;
  const hemisphere = (part: Int32Array, table?: readonly LabelEntry[] | null): Hemisphere => ({
    values: labelsOf(part, background),
    table: table?.length ? table : null,
  });
  const left = hemisphere(frame.subarray(0, leftVertices), image.labels.left);
  const right = hemisphere(frame.subarray(leftVertices), image.labels.right);
  const onLeft = new Set(left.values);
  const common = right.values.filter((value) => onLeft.has(value));
  if (common.length === 0) return null;
  const [leftNames, rightNames] = [left, right].map(({ table }) => new Map(table?.map((row) => [row.index, row.name])));
  const conflicts = common.flatMap((value): SharedLabels['conflicts'] => {
    const one = leftNames.get(value);
    const other = rightNames.get(value);
    return one === undefined || other === undefined || one === other ? [] : [[one, other]];
  });
  return { left, right, leftVertices, conflicts };
}

export function warnOfMerged({ conflicts }: SharedLabels, wayOut = 'Set separateHemispheres: true'): void {
  if (conflicts.length === 0) return;
  const [[left, right]] = conflicts;
  warn(
    'VOXLEARN_MERGED_REGIONS',
    `The hemispheres use ${count(conflicts.length, 'label')} for regions with different names, such as ${show(left)} and ${show(right)}, and each such pair is pooled into one region. ${wayOut} to keep them apart.`,
  );
}

/**
 * The atlas with the right hemisphere's labels moved past the left's, and a row for each. `names` are for the labels as
 * they were, unless they are for exactly the new ones. A name that both hemispheres have gets L_ and R_ in front.
 */
export function separateHemispheres(
  atlas: Layer<Int32Array>,
  { left, right, leftVertices }: SharedLabels,
  names: RegionNames | null,
  background: number,
): { atlas: Layer<Int32Array>; lut: LookupRow[] } {
  const original = labelsOf(atlas.frame, background);
  const offset = Math.max(original[original.length - 1], background) - original[0] + 1;
  const frame = atlas.frame.map((label, vertex) =>
    vertex < leftVertices || label === background ? label : label + offset,
  );
  const separated = { ...atlas, frame };
  const values = labelsOf(frame, background);
  if (names !== null && namesExactly(names, values, background))
    return { atlas: separated, lut: lookupRows(values, names, background, null) };

  const given = names && lookupRows(original, names, background, null);
  const [leftRows, rightRows] = [left, right].map((side) =>
    lookupRows(side.values, null, background, given ?? side.table ?? left.table ?? right.table),
  );
  const marked = (rows: LookupRow[], others: LookupRow[], prefix: string, shift: number): LookupRow[] => {
    const taken = new Set(others.map(({ name }) => name));
    return rows.map((row) => ({
      ...row,
      index: row.index + shift,
      name: (taken.has(row.name) ? prefix : '') + row.name,
    }));
  };
  return {
    atlas: separated,
    lut: [...marked(leftRows, rightRows, 'L_', 0), ...marked(rightRows, leftRows, 'R_', offset)],
  };
}
