// How values show themselves: briefly under `console.log`, and as HTML or SVG in Deno's Jupyter kernel. The methods are
// under symbols and not enumerable, so values compare, copy and stringify as they would without them.
import { isList, isRecord } from './arrays.js';
import { markup, type Content } from './markup.js';
import { count, show } from './wording.js';

const DISPLAY = Symbol.for('Jupyter.display');
const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** Text in rows and columns. The first row and the first column are headings. */
export type Grid = readonly (readonly string[])[];

export interface Appearance<Value> {
  /** One line, which also stands for the value in lists and in messages. */
  title(value: Value): string;
  /** Named facts to list under the title. */
  fields?(value: Value): Readonly<Record<string, unknown>>;
  grid?(value: Value): Grid;
  /** What a notebook shows in place of those, by MIME type. */
  media?(value: Value): Readonly<Record<string, string>>;
}

const MAX_FIELDS = 30;
const MAX_ITEMS = 8;
const MAX_LINE = 160;
const MAX_CELL = 40;

const APPEARANCE = Symbol('appearance');
const appearanceOf = (value: unknown): Appearance<unknown> | undefined =>
  typeof value === 'object' && value !== null ? (Reflect.get(value, APPEARANCE) as Appearance<unknown>) : undefined;

/** A text on one line of at most `length`, without the control characters that would steer a terminal. */
function oneLine(text: string, length = MAX_LINE): string {
  const safe = text.slice(0, length + 1).replace(/\p{Cc}/gu, (character) => show(character).slice(1, -1));
  return safe.length > length ? `${safe.slice(0, length - 1)}…` : safe;
}

/** A value in a few words: numbers to 4 digits, and only the start of what is long. */
export function brief(value: unknown, depth = 0): string {
  if (typeof value === 'number')
    return String(Math.abs(value) >= 1e4 && Math.abs(value) < 1e15 ? Math.round(value) : Number(value.toPrecision(4)));
  const appearance = appearanceOf(value);
  if (appearance !== undefined && !isList(value) && !isRecord(value)) return appearance.title(value);
  if (!isList(value) && !isRecord(value)) return show(value);
  if (isRecord(value)) {
    const names = Object.keys(value);
    const items = names
      .slice(0, MAX_ITEMS)
      .map((name) => (depth > 1 ? name : `${name}: ${brief(value[name], depth + 1)}`));
    return `{ ${[...items, ...(names.length > MAX_ITEMS ? ['…'] : [])].join(', ')} }`;
  }
  if (value.length === 0) return '[]';
  if (depth > 2) return `[${count(value.length, 'item')}]`;
  if (isRecord(value[0])) return `${value.length} × ${brief(value[0], 2)}`;
  const shown = typeof value[0] === 'object' && value.length > 4 ? 1 : Math.min(MAX_ITEMS, value.length);
  const items = Array.from({ length: shown }, (_, index) => brief(value[index], depth + 1));
  return `[${items.join(', ')}${value.length > shown ? `, … ${value.length} in all` : ''}]`;
}

/** The indices to show of so many rows or columns: all, or the first and the last few with `null` between. */
function endsOf(length: number, max: number): (number | null)[] {
  if (length <= max) return Array.from({ length }, (_, index) => index);
  return Array.from({ length: max + 1 }, (_, index) =>
    index < max / 2 ? index : index === max / 2 ? null : length - max - 1 + index,
  );
}

/** The corners of a table, under its column names and beside its row numbers. */
export function cornersOf(
  { rows, columns }: { readonly rows: number; readonly columns: number },
  nameOf: (column: number) => string,
  cellAt: (row: number, column: number) => unknown,
  max = { rows: 10, columns: 8 },
): Grid {
  const across = endsOf(columns, max.columns);
  const textOf = (cell: unknown): string => (typeof cell === 'string' ? cell : brief(cell));
  return [
    ['', ...across.map((column) => (column === null ? '…' : nameOf(column)))],
    ...endsOf(rows, max.rows).map((row) => [
      String(row ?? '…'),
      ...across.map((column) => (row === null || column === null ? '…' : textOf(cellAt(row, column)))),
    ]),
  ].map((cells) => cells.map((cell) => oneLine(cell, MAX_CELL)));
}

function fieldsOf<Value>(appearance: Appearance<Value>, value: Value): [string, unknown][] {
  const all = Object.entries(appearance.fields?.(value) ?? {});
  return all.length > MAX_FIELDS ? [...all.slice(0, MAX_FIELDS), ['more fields', all.length - MAX_FIELDS]] : all;
}

function asText<Value>(appearance: Appearance<Value>, value: Value): string {
  const grid = appearance.grid?.(value) ?? [];
  const widths = (grid.at(0) ?? []).map((_, column) => Math.max(...grid.map((cells) => cells[column].length)));
  const lines = [
    ...fieldsOf(appearance, value).map(([name, field]) => `  ${oneLine(`${name}: ${brief(field)}`)}`),
    ...grid.map((cells) => cells.map((cell, column) => cell.padStart(widths[column] + 2)).join('')),
  ];
  return isRecord(value) ? ['{', ...lines, '}'].join('\n') : [oneLine(appearance.title(value)), ...lines].join('\n');
}

function gridAsHtml([header, ...rows]: Grid): Content {
  const body = rows.map(
    ([name, ...cells]) => markup`<tr><th>${name}</th>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>`,
  );
  return markup`<table><thead><tr>${header.map((name) => markup`<th>${name}</th>`)}</tr></thead><tbody>${body}</tbody></table>`;
}

function asHtml<Value>(appearance: Appearance<Value>, value: Value): string {
  const fields = fieldsOf(appearance, value).map(([name, field]) => {
    const grid = isList(field) ? undefined : appearanceOf(field)?.grid?.(field);
    return markup`<tr><th>${oneLine(name)}</th><td style="text-align: left">${grid ? gridAsHtml(grid) : oneLine(brief(field))}</td></tr>`;
  });
  const grid = appearance.grid?.(value);
  const title = !isRecord(value) && markup`<p><b>${oneLine(appearance.title(value))}</b></p>`;
  // The class keeps MathJax from typesetting a label between dollar signs.
  return markup`<div class="tex2jax_ignore mathjax_ignore">${title}${fields.length > 0 && markup`<table>${fields}</table>`}${grid ? gridAsHtml(grid) : null}</div>`
    .source;
}

function define(target: object, key: symbol, value: unknown): void {
  Reflect.defineProperty(target, key, { value, writable: true, configurable: true });
}

/** Has an object, or every instance of a prototype, show itself in a notebook. */
function displayAs<Value extends object>(target: Value, appearance: Appearance<Value>): void {
  define(target, APPEARANCE, appearance);
  define(target, DISPLAY, function (this: Value) {
    const media = appearance.media?.(this) ?? { 'text/html': asHtml(appearance, this) };
    return { ...media, 'text/plain': asText(appearance, this) };
  });
}

/** Gives an object, or every instance of a prototype, its look in a notebook and under `console.log`. */
export function showAs<Value extends object>(target: Value, appearance: Appearance<Value>): void {
  displayAs(target, appearance);
  define(
    target,
    INSPECT,
    function (this: Value, depth: number | null, options?: { depth?: number | null; breakLength?: number }) {
      // A prototype is printed too, as by a debugger, and has none of an instance's fields.
      if (Object.hasOwn(this, 'constructor') && typeof this.constructor === 'function') return this;
      const isNested = depth !== null && depth < (options?.depth ?? depth);
      return isNested || options?.breakLength === Infinity ? oneLine(appearance.title(this)) : asText(appearance, this);
    },
  );
}

type Row = Readonly<Record<string, unknown>>;

const RESULT: Appearance<Row> = { title: (result) => brief(result), fields: (result) => result };

const ROWS: Appearance<readonly Row[]> = {
  title: (rows) => count(rows.length, 'row'),
  grid(rows) {
    const names = Object.keys(rows.at(0) ?? {});
    const shape = { rows: rows.length, columns: names.length };
    return cornersOf(
      shape,
      (column) => names[column],
      (row, column) => rows[row][names[column]],
      { rows: 20, columns: 16 },
    );
  },
};

/** The result itself. A record then shows its fields briefly, and a list of rows is a table in a notebook. */
export function withDisplay<Result>(result: Result): Result {
  if (Array.isArray(result) && isRecord(result[0])) displayAs<readonly Row[]>(result, ROWS);
  // A plain matrix is bound for the kernels, which are quickest on objects of one hidden class.
  else if (isRecord(result) && !('columns' in result && 'data' in result)) showAs<Row>(result, RESULT);
  return result;
}
