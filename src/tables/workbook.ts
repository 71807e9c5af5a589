// A sheet of an Excel workbook as rows of cells. read-excel-file parses it, once its size is known to be within limits.
import { Unzip, UnzipInflate, unzipSync, zipSync } from 'fflate';
import readSheets, { type Sheet } from 'read-excel-file/universal';
import { concatBytes } from '../core/bytes.js';
import { FileError, OptionError, VoxlearnError } from '../core/errors.js';
import { overLimit } from '../core/files.js';
import { findName } from '../core/labels.js';
import { warn } from '../core/warnings.js';
import { show, showBytes, showCount, showList } from '../core/wording.js';
import { escaped, hasLeadingZero } from './names.js';
import { warnOfGaps, type Parts } from './sheet-gaps.js';
import { checkTableSize, MAX_WORKBOOK_BYTES } from './size-limits.js';
import type { TextRow } from './text-row.js';

const MAX_PARTS = 10_000;
/** Excel's own limit. */
const MAX_ROWS = 2 ** 20;
/** An empty row takes as much memory as so many cells. */
const MIN_ROW_CELLS = 8;
/** Deflate shrinks a thousandfold at best, so a piece inflates to 8 MiB at most. */
const PIECE_BYTES = 2 ** 13;
const SAVE_AS_TEXT = 'Save the sheet as CSV.';
/** The address of a row or a cell, such as r="B12", and whether the element is empty. */
const ADDRESS =
  /<(?:\w+:)?(?:c|row)\s[^<]*?\br\s*=\s*["'](?:([A-Z]{0,3})(\d+)["']((?: \w+="\w*"){0,8} ?(?:\/>|><\/c>))?)?/g;
/** So many characters at the end of a sheet hold its last row. */
const TAIL_LENGTH = 2 ** 16;

const isXml = (name: string): boolean => /\.(xml|rels)$/.test(name);

/** The XML parts of the archive. Their sizes are checked as stated, and again as they inflate, since an archive may lie. */
function unpack(path: string, bytes: Uint8Array): Parts {
  function budget(): (size: number) => void {
    let total = 0;
    return (size) => {
      if ((total += size) > MAX_WORKBOOK_BYTES)
        throw overLimit(path, `${showBytes(MAX_WORKBOOK_BYTES)} for a workbook, once inflated`, SAVE_AS_TEXT);
    };
  }
  const addStated = budget();
  const names: string[] = [];
  unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (names.push(name) > MAX_PARTS) throw overLimit(path, `${showCount(MAX_PARTS)} parts`, SAVE_AS_TEXT);
      if (isXml(name)) addStated(originalSize);
      return false;
    },
  });
  if (!names.includes('xl/workbook.xml')) {
    const kind = names.includes('content.xml')
      ? 'an OpenDocument spreadsheet (.ods)'
      : 'an archive or a spreadsheet of another kind';
    throw new FileError(`${path} is ${kind}, which cannot be read as a table. Save the sheet as .xlsx or CSV.`);
  }

  const addInflated = budget();
  const parts = new Map<string, Uint8Array[]>();
  const archive = new Unzip((part) => {
    if (!isXml(part.name) || parts.has(part.name) || !names.includes(part.name)) return;
    const pieces: Uint8Array[] = [];
    parts.set(part.name, pieces);
    part.ondata = (error, piece) => {
      if (error !== null) throw error;
      addInflated(piece.length);
      pieces.push(piece);
    };
    part.start();
  });
  archive.register(UnzipInflate);
  for (let start = 0; start < bytes.length; start += PIECE_BYTES)
    archive.push(bytes.subarray(start, start + PIECE_BYTES), start + PIECE_BYTES >= bytes.length);
  return Object.fromEntries([...parts].map(([name, pieces]) => [name, concatBytes(pieces)]));
}

/** The rows and columns up to the farthest cell. */
function extentOf(xml: string): [rows: number, columns: number] {
  let rows = 0;
  let columns = MIN_ROW_CELLS;
  for (const match of xml.matchAll(ADDRESS)) {
    const [, letters = '', row, isEmpty] = match as (string | undefined)[];
    if (row === undefined) throw new Error('A row or a cell has no valid address');
    rows = Math.max(rows, Number(row));
    // A cell that is only formatted takes no room.
    if (isEmpty !== undefined) continue;
    const column = Array.from(letters).reduce((total, letter) => 26 * total + letter.charCodeAt(0) - 64, 0);
    columns = Math.max(columns, column);
  }
  return [rows, columns];
}

/** A sheet is filled out to its farthest cell, so a small file with one cell at XFD1048576 would take all memory. */
function checkExtent(path: string, parts: Uint8Array[]): void {
  let cells = 0;
  function checkedCells(xml: string): number {
    const [rows, columns] = extentOf(xml);
    if (rows > MAX_ROWS) throw overLimit(path, `${showCount(MAX_ROWS)} rows in a sheet`, SAVE_AS_TEXT);
    checkTableSize(path, columns, cells + rows * columns);
    return rows * columns;
  }
  for (const part of parts) {
    const xml = new TextDecoder().decode(part);
    if (!xml.includes('sheetData')) continue;
    // The end alone gives most large sheets away, and sooner.
    checkedCells(xml.slice(-TAIL_LENGTH));
    cells += checkedCells(xml);
  }
}

async function openWorkbook(path: string, bytes: Uint8Array): Promise<{ sheets: Sheet[]; parts: Parts }> {
  try {
    const parts = unpack(path, bytes);
    checkExtent(path, Object.values(parts));
    // The library gets the parts that were measured, and has nothing left to inflate.
    const sheets = await readSheets(zipSync(parts, { level: 0 }));
    // A sheet that is only a chart has no cells.
    return {
      sheets: sheets.map(({ sheet, data }: Partial<Sheet>) => ({ sheet: sheet ?? '', data: data ?? [] })),
      parts,
    };
  } catch (cause) {
    if (cause instanceof VoxlearnError) throw cause;
    throw new FileError(`${path} is a truncated or damaged spreadsheet. Copy it again, or save the sheet as CSV.`, {
      cause,
    });
  }
}

function chooseSheet(path: string, sheets: Sheet[], wanted: string | number | null): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  if (wanted === null) {
    const filled = sheets.filter(({ data }) => data.length > 0);
    if (filled.length === 0) throw new FileError(`${path} has no rows of data. Give a table with at least one.`);
    if (filled.length > 1) {
      warn(
        'VOXLEARN_DOUBTFUL_TABLE',
        `${path} has the sheets ${showList(filled.map(({ sheet }) => sheet))}, and the first is used. Choose one as in ${path}:${filled[0].sheet}.`,
      );
    }
    return filled[0];
  }
  const name = typeof wanted === 'string' ? findName(wanted, names) : undefined;
  const index = name === undefined ? Number(wanted) - 1 : names.indexOf(name);
  if (index in sheets) return sheets[index];
  throw new OptionError(
    `${path} has no sheet ${show(wanted)}. Give one of ${showList(names, 20)}, or its number, from 1.`,
  );
}

function textOf(cell: unknown): string {
  if (cell instanceof Date)
    return Number.isNaN(cell.getTime()) ? '' : cell.toISOString().replace(/(T00:00:00)?\.000Z$/, '');
  if (typeof cell === 'string') return hasLeadingZero(cell) ? escaped(cell) : cell;
  return typeof cell === 'number' || typeof cell === 'boolean' ? String(cell) : '';
}

/** The rows that are not empty, numbered as in the sheet. `hasFractions` says that some number has a decimal point. */
export async function readSheet(
  path: string,
  bytes: Uint8Array,
  sheet: string | number | null,
): Promise<{ rows: TextRow[]; hasFractions: boolean }> {
  const { sheets, parts } = await openWorkbook(path, bytes);
  const chosen = chooseSheet(path, sheets, sheet);
  warnOfGaps(path, parts, sheets.indexOf(chosen));
  const { data } = chosen;
  const rows = data
    .map((row, index) => ({ cells: row.map(textOf), line: index + 1 }))
    .filter(({ cells }) => cells.some(Boolean));
  const margin = rows.reduce((min, { cells }) => Math.min(min, cells.findIndex(Boolean)), Infinity);
  return {
    rows: rows.map(({ cells, line }) => ({ cells: cells.slice(margin), line })),
    hasFractions: data.some((row) => row.some((cell) => typeof cell === 'number' && !Number.isInteger(cell))),
  };
}
