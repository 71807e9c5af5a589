// The limits on a table's size, which are checked on its bytes, before any cell is parsed.
import { toUtf8 } from '../core/bytes.js';
import type { FileError } from '../core/errors.js';
import { overLimit } from '../core/files.js';
import type { Inspector } from '../core/inflate.js';
import { showBytes, showCount } from '../core/wording.js';

export const MAX_TABLE_BYTES = 2 ** 28;
/** For the file, and for its XML once inflated. */
export const MAX_WORKBOOK_BYTES = 2 ** 26;
const MAX_CELLS = 10_000_000;
const MAX_LINES = 1_000_000;
const MAX_COLUMNS = 250_000;
const MAX_LINE_BYTES = 2 ** 23;

const [LINE_FEED, RETURN, SPACE] = toUtf8('\n\r ');
const SEPARATORS = toUtf8('\t;|, ');

export function checkTableSize(path: string, columns: number, cells: number): void {
  if (columns > MAX_COLUMNS) throw overLimit(path, `${showCount(MAX_COLUMNS)} columns`);
  if (cells > MAX_CELLS) throw overLimit(path, `${showCount(MAX_CELLS)} cells`);
}

/** The separator is not known yet, so a line has as many cells as its most frequent one would make. */
export function tableSizeInspector(path: string): Inspector {
  const inLine = new Int32Array(256);
  const tooLong = (): FileError =>
    overLimit(path, `${showBytes(MAX_LINE_BYTES)} in one line`, 'Check that it is a table, with a line for each row.');
  const columnsSoFar = (): number => 1 + SEPARATORS.reduce((max, mark) => Math.max(max, inLine[mark]), 0);
  let lines = 0;
  let cells = 0;
  let lineBytes = 0;
  let last = 0;

  function endLine(): void {
    if (lineBytes > MAX_LINE_BYTES) throw tooLong();
    if (++lines > MAX_LINES) throw overLimit(path, `${showCount(MAX_LINES)} lines`);
    const columns = columnsSoFar();
    checkTableSize(path, columns, (cells += columns));
    for (const mark of SEPARATORS) inLine[mark] = 0;
    lineBytes = 0;
  }

  return (piece) => {
    let previous = last;
    let start = 0;
    for (let position = 0; position < piece.length; position++) {
      const byte = piece[position];
      // Zeros are the other halves of UTF-16's characters.
      if (byte === 0) continue;
      if (byte === RETURN || (byte === LINE_FEED && previous !== RETURN)) {
        lineBytes += position - start;
        start = position;
        endLine();
      } else if (byte !== SPACE || previous !== SPACE) inLine[byte]++;
      previous = byte;
    }
    last = previous;
    if ((lineBytes += piece.length - start) > MAX_LINE_BYTES) throw tooLong();
    checkTableSize(path, columnsSoFar(), cells);
  };
}
