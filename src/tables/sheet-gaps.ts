// Cells that a spreadsheet shows filled, but that its file leaves without a value.
import { warn } from '../core/warnings.js';

/** The XML files of a workbook, by their paths in its archive. */
export type Parts = Record<string, Uint8Array>;

/** Cells merged down one column, of which only the first holds the value. */
const MERGED = /<mergeCell ref="(([A-Z]+)\d+:\2\d+)"/;
/** A formula that no spreadsheet has worked out yet, as openpyxl saves it. One of type str may rightly give no text. */
const UNCALCULATED = /<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:\/>|>[^<]*<\/f>)(?:<v ?\/>|<v><\/v>)?<\/c>/;

/** The XML of a sheet, by its position in the workbook from 0; empty if it cannot be found. */
function sheetXml(parts: Parts, position: number): string {
  const text = (name: string): string => (name in parts ? new TextDecoder().decode(parts[name]) : '');
  const tag =
    text('xl/workbook.xml')
      .match(/<sheet\s[^<]*/g)
      ?.at(position) ?? '';
  const id = /:id=("[^"]*")/.exec(tag)?.[1];
  const links = text('xl/_rels/workbook.xml.rels').split('<');
  const link = links.find((element) => id !== undefined && element.includes(`Id=${id}`)) ?? '';
  return text(`xl/${/Target="(?:\/xl\/)?([^"]*)"/.exec(link)?.[1] ?? ''}`);
}

export function warnOfGaps(path: string, parts: Parts, position: number): void {
  const xml = sheetXml(parts, position);
  const merged = MERGED.exec(xml)?.[1];
  const formula = UNCALCULATED.exec(xml)?.[1];
  const faults = [
    merged &&
      `has merged cells, such as ${merged}, of which all but the first are read as missing. Unmerge them, and fill in each row.`,
    formula &&
      `has formulas without a saved value, as in ${formula}, which are read as missing. Open it in a spreadsheet program and save it.`,
  ].filter(Boolean);
  if (faults.length > 0) warn('VOXLEARN_DOUBTFUL_TABLE', `${path} ${faults.join(' It also ')}`);
}
