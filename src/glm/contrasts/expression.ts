// A contrast as text. It is parsed and added up here, and never run as code.
import type jsep from 'jsep';
import { DataError } from '../../core/errors.js';
import { nearestName, show, showList } from '../../core/wording.js';

/** One row of a contrast: the weight of each column that it names. */
export type Weights = ReadonlyMap<string, number>;

const MAX_CHARACTERS = 20_000;
const MAX_DEPTH = 100;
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
  const quoted = text.replace(/`([^`]*)`/g, (_, name: string) => JSON.stringify(name));
  const value = valueOf(parse(quoted.replaceAll('−', '-')));
  if (typeof value === 'number') throw new Error('it names no column');
  return value;
}

/** The rows of a contrast, which semicolons set apart. A text that is one of `names` needs no backticks. */
export async function parseContrast(text: string, names: readonly string[]): Promise<Weights[]> {
  if (text.length > MAX_CHARACTERS)
    throw new DataError(
      `The contrast has ${text.length} characters, and the limit is ${MAX_CHARACTERS}. Give weights.`,
    );
  const { default: parse } = await import('jsep');
  const rows = names.includes(text) ? [text] : (text.match(/(?:`[^`]*`|[^;])+/g) ?? []).map((row) => row.trim());
  try {
    const written = rows.filter((row) => row !== '');
    if (written.length === 0) throw new Error('it is empty');
    return written.map((row) => (names.includes(row) ? new Map([[row, 1]]) : rowOf(row, parse)));
  } catch (cause) {
    const reason = cause instanceof RangeError ? 'it is nested too deeply' : (cause as Error).message;
    throw new DataError(
      `Cannot read the contrast ${show(text)}: ${reason}. The columns are ${showList(names, 60)}. ${QUOTING}`,
      { cause },
    );
  }
}

/** The columns that have a weight in some row. */
export function namesIn(rows: readonly Weights[]): string[] {
  return [...new Set(rows.flatMap((row) => [...row.keys()]))];
}

export function checkNames(text: string, rows: readonly Weights[], names: readonly string[]): void {
  const unknown = namesIn(rows).find((name) => !names.includes(name));
  if (unknown === undefined) return;
  const nearest = nearestName(unknown, names);
  const needsQuotes = names.some((name) => name.includes(unknown) && !/^[\p{L}_][\p{L}\d_]*$/u.test(name));
  const hint = needsQuotes ? ` ${QUOTING}` : nearest === undefined ? '' : ` Did you mean ${show(nearest)}?`;
  throw new DataError(
    `The contrast ${show(text)} names ${show(unknown)}, which is not a column. The columns are ${showList(names, 60)}.${hint}`,
  );
}
