// Files as pandas, R, openpyxl, NumPy and FreeSurfer save them.
import { expect, it } from 'vitest';
import { parseContrast, respelled } from '../../src/glm/contrasts/expression.js';
import { readLabelFile } from '../../src/maskers/regions/label-files.js';
import { readArray, readArrays, writeArrays } from '../../src/tables/arrays/index.js';
import { readMatrix, readTable } from '../../src/tables/read-table.js';
import { writeTable } from '../../src/tables/write-table.js';
import { temporaryFile, warnings } from '../support/index.js';
import { workbook } from './workbook.js';

it.each(['17,4,9', '1.0,2.0,3.0', '-1,0,1', '0.5,1.5,2.5'])('takes %s beside an index for a header', async (header) => {
  const matrix = await readMatrix(temporaryFile('series.csv', `,${header}\n0,0.1,0.2,0.3\n1,0.4,0.5,0.6\n`));
  expect(matrix.names.join()).toBe(header);
  expect(matrix.to2DArray()).toEqual([
    [0.1, 0.2, 0.3],
    [0.4, 0.5, 0.6],
  ]);
});

it('keeps the names of a square table, whatever they look like', async () => {
  const matrix = await readMatrix(temporaryFile('square.csv', ',1.10,NA\n1.10,1,0.5\nNA,0.5,1\n'));
  expect([matrix.names, matrix.rowNames]).toEqual([
    ['1.10', 'NA'],
    ['1.10', 'NA'],
  ]);
  expect(matrix.get(0, 1)).toBe(0.5);
});

it('takes lags for a header, and coordinates or a first gap for data', async () => {
  const read = (text: string) => readMatrix(temporaryFile('table.csv', text));
  expect((await read('-2,-1,0,1\n0.1,0.2,0.3,0.4\n')).names).toEqual(['-2', '-1', '0', '1']);
  await expect(read('-1,0,1\n0.1,0.2,0.3\n')).rejects.toThrow('ambiguous');
  expect((await read('-42,10,24\n40.5,12.5,22.5\n')).rows).toBe(2);
  expect((await read(',0.5,0.7\n0.1,0.2,0.3\n0.4,0.2,0.1\n')).rows).toBe(3);
});

it('keeps subjects and classes as text under their usual headers', async () => {
  const text = 'subject_label,SubjectID,label,target\n01,07,1.1,1.5\n02,08,1.10,1.50\n03,09,1.1,2\n04,10,1.10,3\n';
  const rows = await readTable(temporaryFile('labels.csv', text));
  expect(rows[1]).toEqual({ subject_label: '02', SubjectID: '08', label: '1.10', target: 1.5 });
});

it('gives back an infinite number under a header for names', async () => {
  const path = temporaryFile('rows.tsv', '');
  await writeTable([{ condition: 1 }, { condition: Infinity }], path);
  expect(await readTable(path)).toEqual([{ condition: 1 }, { condition: Infinity }]);
});

it('finds the condition 1.0 as 1, unless a run has both', async () => {
  const weights = new Map([['1', 1]]);
  expect(await parseContrast('1', ['1.0', '2.0'])).toEqual([new Map([['1.0', 1]])]);
  expect(respelled([weights], ['1.0'], [['1'], ['1.0']])).toEqual([new Map([['1.0', 1]])]);
  expect(respelled([weights], ['1.0'], [['1', '1.0'], ['1.0']])).toEqual([weights]);
});

it('warns of merged cells and of formulas without a value, in the chosen sheet only', async () => {
  const header =
    '<row r="1"><c r="A1" t="inlineStr"><is><t>a</t></is></c></row><row r="2"><c r="A2"><v>1</v></c></row>';
  const merged = '<mergeCells><mergeCell ref="A2:A3"/></mergeCells>';
  const Gaps = `<worksheet><sheetData>${header}<row r="3"><c r="B3"><f>A2*2</f><v></v></c></row></sheetData>${merged}</worksheet>`;
  const path = temporaryFile('gaps.xlsx', workbook({ Sound: [['a'], [1]], Gaps }));
  await readTable(path, { sheet: 'Sound' });
  expect(warnings('VOXLEARN_DOUBTFUL_TABLE')).toEqual([]);
  await readTable(path, { sheet: 'Gaps' });
  expect(warnings('VOXLEARN_DOUBTFUL_TABLE')[0]).toMatch(/merged cells, such as A2:A3.*formulas.*B3/);
});

it.each([',0\n0,Alpha\n1,Beta\n', '"","x"\n"1","Alpha"\n"2","Beta"\n'])(
  'reads a saved list of regions',
  async (text) => {
    expect(await readLabelFile(temporaryFile('names.csv', text))).toMatchObject({ list: ['Alpha', 'Beta'] });
  },
);

it('leaves the types of tissue out of a colour table', async () => {
  const text = '#ctTissueType 1 cortex 205 62 78 0\n1 Alpha 10 20 30 0 1\n2 Beta 40 50 60 0 1\n';
  expect(await readLabelFile(temporaryFile('lut.txt', text))).toMatchObject({
    rows: [{ name: 'Alpha' }, { name: 'Beta' }],
  });
});

it('gives vectors that survive JSON.stringify', async () => {
  const path = temporaryFile('study.npz', '');
  await writeArrays({ y: Int32Array.of(1, 2) }, path);
  expect(JSON.stringify([await readArray(path), await readArrays(path)])).toBe('[[1,2],{"y":[1,2]}]');
});
