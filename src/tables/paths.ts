// The path of a table, which may name a sheet of a workbook.

/** `book.xlsx:Session 2` is a sheet of book.xlsx. Any other path stands for itself. */
export function splitSheet(source: string): { path: string; sheet: string | null } {
  const parts = /^(.*\.xls[xm]):([^:/\\]+)$/i.exec(source);
  return parts === null ? { path: source, sheet: null } : { path: parts[1], sheet: parts[2] };
}

/** Whether a path is a table's by its extension. */
export const isTablePath = (source: string): boolean => /\.([tc]sv(\.gz)?|xls[xm])$/i.test(splitSheet(source).path);
