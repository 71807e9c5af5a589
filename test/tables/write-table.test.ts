import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readMatrix, readTable, writeTable } from '../../src/index.js';
import { noiseMatrix, temporaryFile } from '../support/index.js';

it.each(['tsv', 'csv'])('writes a .%s that reads back the same', async (extension) => {
  const path = temporaryFile(`table.${extension}`);
  const matrix = Object.assign(noiseMatrix(5, 2).set(1, 1, NaN).set(2, 0, -Infinity), { names: ['a, b', 'c "d"'] });
  await writeTable(matrix, path);
  expect(await readMatrix(path)).toEqual(matrix);
  const rows = [
    { name: 'tab\there', size: -1.5e-30 },
    { name: 'two\nlines; or, more', size: null },
    { name: '#ff0000', size: 3 },
    { name: 'plain', size: 4 },
    { name: 'one more', size: 5 },
  ];
  await writeTable(rows, path);
  expect(await readTable(path)).toEqual(rows);
});

it('keeps formulas text, and negative numbers numbers', async () => {
  const path = temporaryFile('table.tsv');
  await writeTable([{ '=A1': '@SUM(1)', b: '-2', c: -2, d: '-x' }], path);
  expect(readFileSync(path, 'utf8')).toBe("'=A1\tb\tc\td\n'@SUM(1)\t\"-2\"\t-2\t'-x\n");
  await expect(writeTable([], temporaryFile('table.xlsx'))).rejects.toThrow('ends in .tsv or .csv');
});

it('gives numbered columns a header that cannot be taken for data', async () => {
  const path = temporaryFile('table.tsv');
  await writeTable(Object.assign(noiseMatrix(3, 2), { names: ['4', '2'] }), path);
  expect(await readMatrix(path)).toMatchObject({ rows: 3, names: ['4', '2'] });
  await writeTable(noiseMatrix(3, 2), path);
  expect(await readMatrix(path)).toMatchObject({ rows: 3, names: ['x0', 'x1'] });
});

it('writes vectors, lists in cells and row names', async () => {
  const path = temporaryFile('table.csv');
  await writeTable(Float64Array.of(1.5, NaN, 3), path);
  expect(await readTable(path)).toEqual([{ value: 1.5 }, { value: null }, { value: 3 }]);
  await writeTable([{ test: Int32Array.of(1, 2), names: ['a', 'b'], score: 0.5 }], path);
  expect(await readTable(path)).toEqual([{ test: '[1,2]', names: '["a","b"]', score: 0.5 }]);
  const matrix = Object.assign(noiseMatrix(2, 2), { names: ['1', '2'] });
  await writeTable(matrix, path, { rowNames: matrix.names });
  expect(await readMatrix(path)).toEqual(Object.assign(matrix, { rowNames: ['1', '2'] }));
  await expect(writeTable(matrix, path, { rowNames: ['a'] })).rejects.toThrow('1 name, but the table has 2 rows');
});

it('gives back any table, and starts no cell of it as a formula', async () => {
  const awkward = fc.constantFrom(
    ...['NA', 'n/a', 'null', 'NaN', '', '01', '1', '1.10', '1.1', '-2', '1,5', '1 000', '1e3', 'inf', '-inf', '+1'],
    ...['-CS', '=1+1', '@a', ' =x', '\t=x', "'", "'01", "''-x", "'tis", '#', '# a', '#ff', '"', '"a', 'a"', 'e\u0301'],
    ...['mean', 'Total', 'id', 'label', 'a', 'run 1', 'a\nb', 'a\n1\tb', 'a\n2,b', 'a;b', 'a|b', ' a ', '条件１'],
  );
  const text = fc.oneof({ arbitrary: awkward, weight: 4 }, fc.string({ maxLength: 4 }));
  const number = fc.oneof(fc.integer({ min: -2, max: 9 }), fc.double({ noNaN: true })).map((value) => value + 0);
  const tables = fc
    .tuple(fc.uniqueArray(text, { minLength: 1, maxLength: 4 }), fc.integer({ min: 1, max: 5 }))
    .chain(([names, length]) => {
      const cells = (kind) => fc.array(fc.option(kind), { minLength: length, maxLength: length });
      return fc
        .tuple(...names.map(() => fc.oneof(cells(text), cells(number))))
        .map((columns) =>
          Array.from({ length }, (_, row) =>
            Object.fromEntries(names.map((name, column) => [name, columns[column][row]])),
          ),
        );
    });
  const paths = { '\t': temporaryFile('table.tsv'), ',': temporaryFile('table.csv') };
  const property = fc.asyncProperty(tables, fc.constantFrom('\t', ','), async (rows, delimiter) => {
    await writeTable(rows, paths[delimiter]);
    expect(await readTable(paths[delimiter])).toEqual(rows);
    const cells: string[] = parse(readFileSync(paths[delimiter]), { delimiter }).flat();
    expect(cells.filter((cell) => /^\s*[=+\-@]/.test(cell) && Number.isNaN(Number(cell)) && cell !== '-inf')).toEqual(
      [],
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
}, 60_000);
