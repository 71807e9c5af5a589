import { describe, expect, it } from 'vitest';
import { loadConfounds, readMatrix, readTable, writeTable } from '../../src/index.js';
import { temporaryFile, warnings } from '../support/index.js';

const lines = (rows, separator = '\t') => rows.map((cells) => `${cells.join(separator)}\n`).join('');
const column = async (name, content, header, options?) =>
  (await readTable(temporaryFile(name, content), options)).map((row) => row[header]);

describe('quotation marks', () => {
  it.each([[['"Hello', 'there', 'friend"', 'x']], [['a', '"Hello', 'there', 'x']], [['"a', '"b', '"', '5"']]])(
    'that are stray lose no row: %j',
    async (words) => {
      const rows = [['onset', 'word', 'key'], ...words.map((word, row) => [row, word, 'f'])];
      expect(await column('a_events.tsv', lines(rows), 'word')).toEqual(words);
      expect(await column('a.csv', lines(rows, ','), 'word')).toEqual(words);
    },
  );

  it('still hold a tab or a line break', async () => {
    expect(await column('a.tsv', 'n\tnote\n1\t"a\tb"\n2\t"c\nd"\n', 'note')).toEqual(['a\tb', 'c\nd']);
    expect(await column('a.csv', 'n,note\n1,"one\ntwo, three"\n', 'note')).toEqual(['one\ntwo, three']);
  });

  it("tell R's missing text from a name", async () => {
    expect(await column('a.csv', '"n","site"\n1,"NA"\n2,NA\n3,"b"\n', 'site')).toEqual(['NA', null, 'b']);
  });
});

describe('names', () => {
  it.each([
    ['site', ['NA', 'null', 'n/a', 'EU', ''], ['NA', 'null', null, 'EU', null]],
    ['age', ['NA', '07', 'null', '31.50'], [null, 7, null, 31.5]],
    ['code', ['01', '1'], ['01', '1']],
    ['participant_id', ['001', '002'], ['001', '002']],
    ['trial_type', ['1.10', '2.1'], ['1.10', '2.1']],
    ['trial_type', ['1', '2', 'NA'], [1, 2, null]],
    ['label', ['0.50', '1.25'], [0.5, 1.25]],
    ['word', ['cafe\u0301', '条件１', "'tis", '-CS'], ['cafe\u0301', '条件１', "'tis", '-CS']],
  ])('under %s, %j are %j', async (header, cells, values) => {
    const rows = [['n', header], ...cells.map((cell, row) => [row, cell])];
    expect(await column('a.tsv', lines(rows), header)).toEqual(values);
  });
});

it('a BIDS table has decimal points, whatever its other columns hold', async () => {
  const rows = [
    ['onset', 'keys'],
    [1.5, '1,2'],
    [3, '2'],
  ];
  expect(await column('sub-01_events.tsv', lines(rows), 'keys')).toEqual(['1,2', '2']);
  await expect(column('a_events.tsv', 'onset\tduration\n0,5\t2.000\n', 'onset')).rejects.toThrow(
    'both a decimal point',
  );
});

it('columns that are not chosen cannot cause a refusal', async () => {
  const path = temporaryFile(
    'a.tsv',
    lines([
      ['x', 'x', 'keys', 'âge', 'b'],
      [1, 2, '1,2', 0.5, 7],
      [1, 'no', '2,3', 1.5, 8],
    ]),
  );
  await expect(readMatrix(path)).rejects.toThrow('two columns');
  const matrix = await readMatrix(path, { columns: ['b', 'a\u0302ge'] });
  expect([matrix.names, matrix.to2DArray()]).toEqual([
    ['b', 'âge'],
    [
      [7, 0.5],
      [8, 1.5],
    ],
  ]);
});

it('a column of remarks does not stop a strategy of confounds', async () => {
  const path = temporaryFile('confounds.tsv', 'global_signal\tremarks\n1\tfine\n4\tmoved\n');
  expect((await loadConfounds(path, ['global_signal'])).confounds.to1DArray()).toEqual([-1.5, 1.5]);
});

describe("FSL's matrices", () => {
  it.each([1, 2, 3, 6])('have %i columns', async (width) => {
    const rows = [0, 1, 2].map((row) => Array.from({ length: width }, (_, column) => column + 1 + row / 4));
    const head = `/ContrastName1\t"a > b\n/NumWaves\t${width}\n/NumPoints\t3\n/PPheights\t\t${rows[0].join(' ')}\n\n/Matrix\n`;
    const matrix = await readMatrix(temporaryFile('design.mat', head + lines(rows.map((row) => [...row, '']))));
    expect([matrix.to2DArray(), matrix.names[0]]).toEqual([rows, '0']);
  });

  it('are checked against what they state', async () => {
    await readMatrix(temporaryFile('design.con', '/NumWaves 2\n/NumContrasts 2\n/Matrix\n1 -1\n'));
    expect(warnings('VOXLEARN_DOUBTFUL_TABLE')[0]).toContain('states 2 rows of 2 columns, but has 1 of 2');
  });
});

describe('a first row of whole numbers over decimals', () => {
  const under = (first) =>
    temporaryFile(
      'a.txt',
      lines([first, ...[0.5, -1.25, 2.75].map((value) => first.map((_, column) => value + column))]),
    );

  it.each([[[1, 2, 3, 4]], [[2001, 2002, 2101, 2102, 9170]], [[0, 1, 2]]])('is a header: %j', async (first) => {
    expect(await readMatrix(under(first))).toMatchObject({ rows: 3, names: first.map(String) });
  });

  it.each([[[0, 0, 0, 0, 0, 0]], [[0, 15, 1]], [[3]], [['1.00', '2.00', '3.00', '4.00']]])(
    'is data: %j',
    async (first) => {
      expect((await readMatrix(under(first))).rows).toBe(4);
    },
  );

  it.each([
    [[1, 2]],
    [[2, 5, 9]],
    [['1.00e+00', '2.00e+00', '3.00e+00', '1.10e+01']],
    [['2 001', '2 002', '2 101', '2 102']],
    [['1.0', '2.0', '3.0', '4.0']],
    [[10, 49, 11, 50, 12, 51, 13, 52]],
  ])('is ambiguous: %j', async (first) => {
    await expect(readMatrix(under(first))).rejects.toThrow(/ambiguous.*header: true or false/);
    expect((await readMatrix(under(first), { header: true })).rows).toBe(3);
    expect((await readMatrix(under(first), { header: false })).rows).toBe(4);
  });

  it('is a header also above a region without signal, and beside row names', async () => {
    const matrix = await readMatrix(temporaryFile('a.csv', ',1,2,5,7\nleft,0.5,0,1.5,2.5\nright,1.5,0,2.5,3.5\n'));
    expect(matrix).toMatchObject({ rows: 2, names: ['1', '2', '5', '7'], rowNames: ['left', 'right'] });
  });
});

it("NumPy's files are tables too", async () => {
  const path = temporaryFile('a.npz');
  const rows = [
    { code: '01', age: 20.5 },
    { code: 'NA', age: null },
  ];
  await writeTable(rows, path);
  expect(await readTable(path)).toEqual(rows);
  expect((await readMatrix(path, { columns: ['age'] })).to2DArray()).toEqual([[20.5], [NaN]]);
  await expect(readTable(path, { skipRows: 1 })).rejects.toThrow('skipRows cannot be used');
});
