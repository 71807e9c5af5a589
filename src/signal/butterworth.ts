import { DataError } from '../core/errors.js';
import type { Workspace } from '../linalg/workspace.js';
import { designButterworth, type Band, type Section } from './butterworth-design.js';
import type { CleaningSettings } from './options.js';
import { addRow, newTile, rowAddress, subtractRows, type Step, type Tile } from './tile.js';

type Padding = NonNullable<CleaningSettings['butterworthPadtype']>;

/** The tile continued at both ends. Its width is made even, since the kernel filters two columns at a time. */
function pad(workspace: Workspace, tile: Tile, length: number, padding: Padding): Tile {
  const padded = newTile(workspace, tile.rows + 2 * length, tile.columns + (tile.columns % 2));
  for (let row = -length; row < tile.rows + length; row++) {
    const edge = Math.min(tile.rows - 1, Math.max(0, row));
    const add = (source: number, factor: number): void =>
      addRow(workspace, factor, [tile, source], [padded, row + length]);
    if (row === edge || padding === 'constant') add(edge, 1);
    else add(2 * edge - row, padding === 'even' ? 1 : -1);
    if (row !== edge && padding === 'odd') add(edge, 2);
  }
  return padded;
}

/** Filters as if the signal had always had its starting value, which leaves no transient from the start. */
function filterOneWay(
  workspace: Workspace,
  tile: Tile,
  sections: Section[],
  keepsMean: boolean,
  direction: 1 | -1,
): void {
  const { rows, columns, data } = tile;
  const start = direction === 1 ? 0 : rows - 1;
  const level = workspace.copy('float64', data.subarray(start * columns, (start + 1) * columns));
  subtractRows(workspace, tile, level, () => 1);
  for (const section of sections) {
    const coefficients = workspace.copy('float64', section);
    const state = workspace.zeros('float64', 2 * columns);
    workspace
      .kernels('float64')
      .biquad(rows, columns, direction * columns, coefficients.byteOffset, state.byteOffset, rowAddress(tile, start));
  }
  if (keepsMean) subtractRows(workspace, tile, level, () => -1);
}

/** Filters forwards and then backwards, so that nothing is delayed. `run` is what the step will be given. */
export function butterworthStep(band: Band, settings: CleaningSettings, run: { name: string; length: number }): Step {
  const { butterworthOrder: order, butterworthPadtype: padding, butterworthPadlen } = settings;
  const sections = designButterworth(order, band);
  const poles = band.low !== null && band.high !== null ? 2 * order : order;
  const length = padding === null ? 0 : (butterworthPadlen ?? 3 * (poles + 1));
  if (run.length <= length) {
    throw new DataError(
      `${run.name} has ${run.length} volumes to filter, but this Butterworth filter needs at least ${length + 1}. Use longer runs, a lower butterworthOrder, or filter: 'cosine' (in a masker's cleanArgs).`,
    );
  }
  return (workspace, tile) => {
    const padded = pad(workspace, tile, length, padding ?? 'constant');
    for (const direction of [1, -1] as const) filterOneWay(workspace, padded, sections, band.low === null, direction);
    const filtered = newTile(workspace, tile.rows, tile.columns);
    for (let row = 0; row < tile.rows; row++) addRow(workspace, 1, [padded, row + length], [filtered, row]);
    return filtered;
  };
}
