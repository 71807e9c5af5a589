import { expect, test } from 'vitest';
import { Matrix } from '../../src/index.js';
import { asColumns, asNamedMatrix, asNumericTable, asRows, withNames } from '../../src/tables/as-table.js';

const values = [
  [20, 1],
  [NaN, 0],
];
const rows = [
  { age: 20, patient: true },
  { age: null, patient: false },
];

test.each([
  ['row objects', rows, ['age', 'patient']],
  ['a record of columns', { age: [20, null], patient: [true, false] }, ['age', 'patient']],
  ['a matrix with names', withNames(Matrix.from(values), ['age', 'patient']), ['age', 'patient']],
  ['rows of cells', rows.map(Object.values), undefined],
])('%s make a numeric table', async (_, table, names) => {
  const matrix = await asNumericTable(table, 'X');
  expect([matrix.to2DArray(), matrix.names]).toEqual([values, names]);
  expect((await asNamedMatrix(table, 'X')).names).toEqual(names ?? ['0', '1']);
});

test('a vector is one column', async () => {
  expect((await asNumericTable([3, true, null], 'X')).to2DArray()).toEqual([[3], [1], [NaN]]);
  expect(await asColumns(['a', 'b'], 'X', 'site')).toEqual([['site', ['a', 'b']]]);
});

test('a named matrix is a copy', async () => {
  const original = Matrix.from(values);
  const copy = await asNamedMatrix(original, 'X');
  original.data.fill(7);
  expect([copy.to2DArray(), original.names]).toEqual([values, undefined]);
});

test('rows and columns keep their text, and every key of any row', async () => {
  expect(await asRows({ site: ['a', 'b'] }, 'X')).toEqual({
    name: 'X',
    columns: ['site'],
    rows: [{ site: 'a' }, { site: 'b' }],
  });
  expect(await asColumns([{ site: 'a' }, { age: 3 }], 'X')).toEqual([
    ['site', ['a', undefined]],
    ['age', [undefined, 3]],
  ]);
});

test.each([
  [42, 'X is 42. Give the path of a table'],
  [[{ age: 'old' }], "X has 'old' in row 0, column 'age', where a number is needed"],
  [{ age: [1, 2], sex: [1] }, "The column 'sex' of X has 1 value, but 'age' has 2"],
  [{ age: 3 }, "The column 'age' of X is 3"],
  [withNames(new Matrix(1, 2), ['a']), 'X has 2 columns, but 1 name'],
  [withNames(new Matrix(1, 2), ['a', 'a']), "X has two columns named 'a'"],
])('%j is refused', async (table, message) => {
  await expect(asNamedMatrix(table, 'X')).rejects.toThrow(message);
});
