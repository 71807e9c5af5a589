// A contrast as text. It is parsed and added up here, and never run as code.
import type jsep from 'jsep';
import { DataError } from '../../core/errors.js';
import { findName } from '../../core/labels.js';
import { warn } from '../../core/warnings.js';
import { nearestName, show, showList } from '../../core/wording.js';

/** One row of a contrast: the weight of each column that it names. */
export type Weights = ReadonlyMap<string, number>;

const MAX_CHARACTERS = 20_000;
const MAX_DEPTH = 100;
/** How many places of a contrast are each tried as a name that lacks its backticks. */
const MAX_READINGS = 50;
const PLAIN_NAME = /^[\p{L}_][\p{L}\p{M}\d_]*$/u;
const QUOTING = 'Put a name that holds spaces or signs, or begins with a digit, in backticks: `go left` - `2back`.';

const scaled = (weights: Weights, factor: number): Weights =>
  new Map([...weights].map(([name, weight]) => [name, weight * factor]));

function added(a: Weights, b: Weights): Weights {
  const total = new Map(a);
  for (const [name, weight] of b) total.set(name, (total.get(name) ?? 0) + weight);
  return total;
}

function combined(operator: string, a: Weights | number, b: Weights | number): Weights | number {
  const sign = operator === '-' ? -1 : 1;
  if (operator === '+' || operator === '-') {
    if (typeof a === 'number' && typeof b === 'number') return a + sign * b;
    if (typeof a !== 'number' && typeof b !== 'number') return added(a, scaled(b, sign));
    throw new Error('it adds a number to a column');
  }
  if (operator !== '*' && operator !== '/') throw new Error(`it holds ${operator}, and only + - * / are allowed`);
  if (typeof b === 'number') {
    if (operator === '/' && b === 0) throw new Error('it divides by 0');
    const factor = operator === '*' ? b : 1 / b;
    return typeof a === 'number' ? a * factor : scaled(a, factor);
  }
  if (typeof a === 'number' && operator === '*') return scaled(b, a);
  throw new Error('it multiplies or divides by a column, so it is not linear');
}

/** A long sum is a tree as deep as it is long, so its left side is walked in a loop. */
function valueOfChain(last: jsep.BinaryExpression): Weights | number {
  const steps = [last];
  for (let { left } = last; left.type === 'BinaryExpression'; left = (left as jsep.BinaryExpression).left)
    steps.push(left as jsep.BinaryExpression);
  steps.reverse();
  return steps.reduce(
    (value, { operator, right }) => combined(operator, value, valueOf(right)),
    valueOf(steps[0].left),
  );
}

function valueOf(expression: jsep.Expression): Weights | number {
  const node = expression as jsep.CoreExpression;
  const column = (name: string): Weights => new Map([[name, 1]]);
  if (node.type === 'Identifier') return column(node.name);
  // JavaScript's own words, such as null, are names like any other here.
  if (node.type === 'ThisExpression') return column('this');
  if (node.type === 'Literal')
    return typeof node.value === 'number' ? node.value : column(typeof node.value === 'string' ? node.value : node.raw);
  if (node.type === 'BinaryExpression') return valueOfChain(node);
  if (node.type === 'UnaryExpression' && ['+', '-'].includes(node.operator))
    return combined('*', node.operator === '-' ? -1 : 1, valueOf(node.argument));
  throw new Error('it holds more than names, numbers, brackets and + - * /');
}

/** The parser calls itself for each open bracket, and for each of several signs in a row. */
function checkDepth(text: string): void {
  let brackets = 0;
  let signs = 0;
  for (const mark of text.replace(/`[^`]*`/g, 'name').replace(/\s/g, '')) {
    brackets += Number('(['.includes(mark)) - Number(')]'.includes(mark));
    signs = '+-−!~'.includes(mark) ? signs + 1 : 0;
    if (Math.max(brackets, signs) > MAX_DEPTH)
      throw new Error(`it is nested too deeply: the limit is ${MAX_DEPTH} levels`);
  }
}

function rowOf(text: string, parse: typeof jsep): Weights {
  checkDepth(text);
  const quoted = text.replace(/`([^`]*)`|−/g, (_, name?: string) => (name === undefined ? '-' : JSON.stringify(name)));
  const value = valueOf(parse(quoted));
  if (typeof value === 'number') throw new Error('it names no column');
  return value;
}

/** pandas writes the condition 1 as 1.0 in a table that has a gap. */
const asInteger = (name: string): string => name.replace(/(?<=^-?\d+)\.0$/, '');

/** The column that `typed` stands for: in any Unicode normal form, and as 1 or 1.0 unless one of `designs` has both. */
function findColumn(typed: string, names: readonly string[], designs = [names]): string | undefined {
  const alike = (columns: readonly string[]): string[] =>
    columns.filter((name) => asInteger(name) === asInteger(typed));
  return (
    findName(typed, names) ?? (designs.every((columns) => alike(columns).length < 2) ? alike(names).at(0) : undefined)
  );
}

/** The rows with each name as `names` spells it. `designs` has the columns of every run. */
export function respelled(rows: readonly Weights[], names: readonly string[], designs = [names]): Weights[] {
  const exact = new Set(names);
  return rows.map((row) => {
    const weights = new Map<string, number>();
    for (const [typed, weight] of row) {
      const name = exact.has(typed) ? typed : (findColumn(typed, names, designs) ?? typed);
      weights.set(name, (weights.get(name) ?? 0) + weight);
    }
    return weights;
  });
}

function rowsOf(text: string, names: readonly string[], parse: typeof jsep): Weights[] {
  const isName = (row: string): boolean => findColumn(row, names) !== undefined;
  const rows = isName(text) ? [text] : (text.match(/(?:`[^`]*`|[^;])+/g) ?? []).map((row) => row.trim());
  const written = rows.filter((row) => row !== '');
  if (written.length === 0) throw new Error('it is empty');
  return respelled(
    written.map((row) => (isName(row) ? new Map([[row, 1]]) : rowOf(row, parse))),
    names,
  );
}

type Span = readonly [start: number, end: number];

/** Where the text holds a name that needs backticks and has none: from left to right, and the longest first. */
function bareNames(text: string, names: readonly string[]): Span[] {
  const open = text.replace(/`[^`]*`/g, (quoted) => '`'.repeat(quoted.length));
  const continues = (position: number): boolean => /[\p{L}\p{M}\d_.]/u.test(open.charAt(position));
  const signed = names.filter((name) => name !== '' && !name.includes('`') && !PLAIN_NAME.test(name));
  const spans: Span[] = [];
  for (const name of new Set(signed.flatMap((name) => [name, name.normalize('NFC'), name.normalize('NFD')]))) {
    for (let start = open.indexOf(name); start >= 0; start = open.indexOf(name, start + 1))
      if (!continues(start - 1) && !continues(start + name.length)) spans.push([start, start + name.length]);
  }
  return spans.sort((a, b) => a[0] - b[0] || b[1] - a[1]);
}

/** The text with backticks around each span that does not overlap an earlier one. */
function withBackticks(text: string, spans: readonly Span[]): string {
  let quoted = '';
  let done = 0;
  for (const [start, end] of spans) {
    if (start < done) continue;
    quoted += `${text.slice(done, start)}\`${text.slice(start, end)}\``;
    done = end;
  }
  return quoted + text.slice(done);
}

const weighAlike = (a: readonly Weights[], b: readonly Weights[]): boolean =>
  a.length === b.length &&
  a.every((row, index) => namesIn([row, b[index]]).every((name) => (row.get(name) ?? 0) === (b[index].get(name) ?? 0)));

/** The text with backticks that make it a sound contrast, and another than `rows`; `null` if there are none. */
function otherReading(
  text: string,
  rows: Weights[] | null,
  names: readonly string[],
  parse: typeof jsep,
): string | null {
  const spans = bareNames(text, names);
  const choices = spans.length === 0 ? [] : [spans, ...spans.slice(0, MAX_READINGS).map((span) => [span])];
  function isSound(reading: string): boolean {
    try {
      const other = rowsOf(reading, names, parse);
      return namesIn(other).every((name) => names.includes(name)) && !(rows && weighAlike(rows, other));
    } catch {
      return false;
    }
  }
  return choices.map((choice) => withBackticks(text, choice)).find(isSound) ?? null;
}

/**
 * The rows of a contrast, which semicolons set apart. A row that is one of `names` needs no backticks. Anywhere else a
 * sign is arithmetic, with a warning if it could also be part of a name.
 */
export async function parseContrast(text: string, names: readonly string[]): Promise<Weights[]> {
  if (text.length > MAX_CHARACTERS)
    throw new DataError(
      `The contrast has ${text.length} characters, and the limit is ${MAX_CHARACTERS}. Give weights.`,
    );
  const { default: parse } = await import('jsep');
  const suggestion = (): string => {
    const reading = otherReading(text, null, names, parse);
    return reading === null ? '' : ` Did you mean ${show(reading)}?`;
  };
  let rows: Weights[];
  try {
    rows = rowsOf(text, names, parse);
  } catch (cause) {
    const reason = cause instanceof RangeError ? 'it is nested too deeply' : (cause as Error).message;
    throw new DataError(
      `Cannot read the contrast ${show(text)}: ${reason}. The columns are ${showList(names, 60)}. ${QUOTING}${suggestion()}`,
      { cause },
    );
  }
  const unknown = namesIn(rows).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const nearest = nearestName(unknown, names);
    const needsQuotes = names.some((name) => name.normalize().includes(unknown.normalize()) && !PLAIN_NAME.test(name));
    const hint = needsQuotes
      ? ` ${QUOTING}${suggestion()}`
      : nearest === undefined
        ? ''
        : ` Did you mean ${show(nearest)}?`;
    throw new DataError(
      `The contrast ${show(text)} names ${show(unknown)}, which is not a column. The columns are ${showList(names, 60)}.${hint}`,
    );
  }
  const reading = findName(text.trim(), names) === undefined ? otherReading(text, rows, names, parse) : null;
  if (reading !== null) {
    warn(
      'VOXLEARN_AMBIGUOUS_CONTRAST',
      `The contrast ${show(text)} is read as arithmetic on ${showList(namesIn(rows))}, but it could also mean ${show(reading)}. Put backticks around the names to say which.`,
    );
  }
  return rows;
}

/** The columns that have a weight in some row. */
export function namesIn(rows: readonly Weights[]): string[] {
  return [...new Set(rows.flatMap((row) => [...row.keys()]))];
}
