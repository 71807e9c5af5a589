// The file of a table. Its path may name a sheet of a workbook.
import type { InputFile } from '../core/bytes.js';
import { MAX_WHOLE_FILE_BYTES } from '../core/files.js';
import { openFile } from '../core/open-file.js';

/** `book.xlsx:Session 2` is a sheet of book.xlsx. Any other path stands for itself. */
export function splitSheet(source: string): { path: string; sheet: string | null } {
  const parts = /^(.*\.xls[xm]):([^:/\\]+)$/i.exec(source);
  return parts === null ? { path: source, sheet: null } : { path: parts[1], sheet: parts[2] };
}

/** Whether a path is a table's by its extension. */
export const isTablePath = (source: string): boolean => /\.([tc]sv(\.gz)?|xls[xm])$/i.test(splitSheet(source).path);

/** The file of a table, and the sheet that its path names. */
export function fileAndSheet(source: InputFile): { file: InputFile; sheet: string | null } {
  if (typeof source !== 'string') return { file: source, sheet: null };
  const { path, sheet } = splitSheet(source);
  return { file: path, sheet };
}

/** Opens the path or the bytes of a table or of a file of arrays. `role` is what messages call bytes without a name. */
export const openTableFile = (source: unknown, role: string): Promise<InputFile> =>
  openFile(source, role, MAX_WHOLE_FILE_BYTES);
