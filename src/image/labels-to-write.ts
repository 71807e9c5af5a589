// The label table of an atlas that is written as GIFTI or CIFTI. Viewers show a label only if it has an entry and a colour.
import type { FloatArray } from '../core/arrays.js';
import { colorOf, type LabelEntry } from './label-table.js';

/** Connectome Workbench's transparent entry for what belongs to no region. */
const UNASSIGNED = { index: 0, name: '???', color: '#ffffff00' };
/** Hues that are this share of a turn apart never repeat, and stay far from their neighbours. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

export const isLabel = (value: number): boolean => value === (value | 0);
export const areLabels = (values: FloatArray): boolean => values.every(isLabel);

function withColor(entry: LabelEntry): LabelEntry {
  if (entry.color !== undefined) return entry;
  if (entry.index === UNASSIGNED.index) return { ...entry, color: UNASSIGNED.color };
  const turn = entry.index * GOLDEN_RATIO;
  const channels = [0, 1, 2].map((channel) => 0.55 + 0.4 * Math.cos(2 * Math.PI * (turn - channel / 3)));
  return { ...entry, ...colorOf([...channels, 1]) };
}

/** `table`, with a colour for each entry and an entry for each value. A label without a name is called by its number. */
export function tableToWrite(values: FloatArray, table: readonly LabelEntry[]): LabelEntry[] {
  const unnamed = new Set(values);
  for (const { index } of table) unnamed.delete(index);
  const isTaken = table.some(({ name }) => name === UNASSIGNED.name);
  const added = [...unnamed]
    .sort((a, b) => a - b)
    .map((index) => (index === UNASSIGNED.index && !isTaken ? UNASSIGNED : { index, name: String(index) }));
  return [...table, ...added].map(withColor);
}
