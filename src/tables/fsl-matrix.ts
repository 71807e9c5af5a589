// FSL's matrices (design.mat, design.con, design.fts, design.grp): lines such as /NumWaves 2, then /Matrix and the rows.
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import type { Layout } from './layout.js';
import { isText } from './numbers.js';
import { checkTableSize } from './size-limits.js';

/** `null` for any other text, and for rows that are uneven or hold words. */
export function fslLayout(path: string, text: string): Layout | null {
  const marker = /^\s*[/%]/.test(text) ? /^\/Matrix[ \t]*$/m.exec(text) : null;
  if (marker === null) return null;
  const head = text.slice(0, marker.index);
  const firstLine = head.split('\n').length;
  const rows = text
    .slice(marker.index + marker[0].length)
    .split('\n')
    .map((line, index) => ({ cells: line.trim().split(/\s+/), line: firstLine + index }))
    .filter(({ cells }) => cells[0] !== '');
  const width = rows.at(0)?.cells.length ?? 0;
  checkTableSize(path, width, width * rows.length);
  if (width === 0 || rows.some(({ cells }) => cells.length !== width || cells.some(isText))) return null;
  const stated = (field: string, found: number): number =>
    Number(new RegExp(`^/${field}[ \\t]+(\\d+)`, 'm').exec(head)?.[1] ?? found);
  const statedRows = stated('NumContrasts', stated('NumPoints', rows.length));
  const statedColumns = stated('NumWaves', width);
  if (statedRows !== rows.length || statedColumns !== width) {
    warn(
      'VOXLEARN_DOUBTFUL_TABLE',
      `${path} states ${count(statedRows, 'row')} of ${count(statedColumns, 'column')}, but has ${rows.length} of ${width}, which are used. Check that the file is whole.`,
    );
  }
  return { names: Array.from({ length: width }, (_, column) => String(column)), rows };
}
