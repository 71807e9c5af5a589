// Which cells are numbers, and whether their decimal mark is a point or a comma.
import { FileError } from '../core/errors.js';
import { show } from '../core/wording.js';

export type DecimalMark = '.' | ',';

export interface Cell {
  readonly text: string;
  readonly line: number;
}

const MISSING = new Set(['', 'n/a', 'na', 'nan', '-nan', 'null', '#n/a', '<na>']);
const INFINITY = /^([+\-−]?)inf(inity)?$/i;
const MAX_NUMBER_LENGTH = 400;

function numberPattern(decimal: DecimalMark): RegExp {
  const separator = `[${decimal === '.' ? ',' : '.'} '’\u00a0\u202f]`;
  const whole = `(?:\\d+|[1-9]\\d{0,2}(?:${separator}\\d{3})+)`;
  return new RegExp(`^[+\\-−]?(?:${whole}(?:[${decimal}]\\d*)?|[${decimal}]\\d+)(?:[eE][+\\-−]?\\d+)?$`);
}

const PATTERNS = { '.': numberPattern('.'), ',': numberPattern(',') };
const NOT_PART_OF_NUMBER = { '.': /[^\d.eE+-]/g, ',': /[^\d,eE+-]/g };

export function isMissing(text: string): boolean {
  return text.length <= 4 && MISSING.has(text.toLowerCase());
}

export function isNumberWith(text: string, decimal: DecimalMark): boolean {
  return text.length <= MAX_NUMBER_LENGTH && (PATTERNS[decimal].test(text) || INFINITY.test(text));
}

/** A number under one decimal mark or the other. */
export function isNumberLike(text: string): boolean {
  return isNumberWith(text, '.') || isNumberWith(text, ',');
}

export function isText(text: string): boolean {
  return !isNumberLike(text) && !isMissing(text);
}

/** The value of a cell that is a number under this mark. */
export function parseNumber(text: string, decimal: DecimalMark): number {
  if (decimal === '.' && !Number.isNaN(Number(text))) return Number(text);
  const infinity = INFINITY.exec(text);
  if (infinity !== null) return infinity[1] === '' || infinity[1] === '+' ? Infinity : -Infinity;
  return Number(text.replaceAll('−', '-').replace(NOT_PART_OF_NUMBER[decimal], '').replace(',', '.'));
}

const position = ({ text, line }: Cell): string => `${show(text)} on line ${line}`;

/**
 * The one mark that fits every numeric cell of a file. 1.234 alone has a decimal point; 1,234 alone is refused. A BIDS
 * table has decimal points, so beside one of those 1,2 is text.
 */
export async function findDecimalMark(
  path: string,
  columns: AsyncIterable<Cell[]>,
  isBids: boolean,
): Promise<DecimalMark> {
  let point: Cell | undefined, comma: Cell | undefined, either: Cell | undefined, grouped: Cell | undefined;
  function classify(cell: Cell): void {
    if (cell.text.includes(',')) {
      if (!isNumberWith(cell.text, '.')) comma ??= cell;
      else if (isNumberWith(cell.text, ',')) either ??= cell;
      else point ??= cell;
    } else if (point === undefined && cell.text.includes('.')) {
      if (isNumberWith(cell.text, ',')) grouped ??= cell;
      else point = cell;
    }
  }
  for await (const cells of columns) cells.forEach(classify);
  if (isBids && point !== undefined && either === undefined) return '.';
  // Among times in seconds, 2.000 is too likely to be two for a comma elsewhere to make it two thousand.
  if (/events\.tsv(\.gz)?$/.test(path) && comma !== undefined) point ??= grouped;
  const wayOut = "Say which with decimal: '.' or decimal: ',', or save the file with decimal points and no grouping.";
  if (point !== undefined && comma !== undefined) {
    throw new FileError(
      `${path} has both a decimal point, in ${position(point)}, and a decimal comma, in ${position(comma)}. ${wayOut}`,
    );
  }
  if (point === undefined && comma === undefined && either !== undefined) {
    throw new FileError(
      `${path} is ambiguous: the comma in ${position(either)} could mark decimals or thousands. ${wayOut}`,
    );
  }
  return comma === undefined ? '.' : ',';
}
