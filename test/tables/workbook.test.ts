import { deflateRawSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { makeFirstLevelDesignMatrix, readMatrix, readTable } from '../../src/index.js';
import { temporaryFile, warnings } from '../support/index.js';
import { workbook } from './workbook.js';

const people = [
  ['code', 'age', 'site'],
  ['01', 31.5, 'NA'],
  ['02', 'NA', 'Köln'],
  ['10', 1.234, null],
];
const events = [['Pilot, day 2'], [], [null, 'onset', 'duration', 'trial_type'], [null, 2, 4.5, 'go']];
const book = () => temporaryFile('study.xlsx', workbook({ Empty: [], People: people, 'Run 1': events }));

it('reads the first sheet with data, and says that there are others', async () => {
  expect(await readTable(book())).toEqual([
    { code: '01', age: 31.5, site: 'NA' },
    { code: '02', age: null, site: 'Köln' },
    { code: '10', age: 1.234, site: null },
  ]);
  expect(warnings('VOXLEARN_DOUBTFUL_TABLE')[0]).toContain('study.xlsx:People');
});

it('takes a sheet by its name or number, as an option or after the path', async () => {
  const path = book();
  const rows = [{ onset: 2, duration: 4.5, trial_type: 'go' }];
  for (const sheet of ['Run 1', 3]) {
    expect(await readTable(path, { sheet })).toEqual(rows);
    expect(await readTable(`${path}:${sheet}`)).toEqual(rows);
  }
  expect((await readMatrix(path, { sheet: 'People', columns: ['age'] })).to2DArray()).toEqual([[31.5], [NaN], [1.234]]);
  const times = [0, 2, 4, 6, 8, 10];
  expect(await makeFirstLevelDesignMatrix(times, `${path}:Run 1`)).toEqual(
    await makeFirstLevelDesignMatrix(times, rows),
  );
  await expect(readTable(path, { sheet: 'Run 2' })).rejects.toThrow(
    "no sheet 'Run 2'. Give one of 'Empty', 'People', 'Run 1'",
  );
  await expect(readTable(temporaryFile('a.csv', 'a\n1\n'), { sheet: 1 })).rejects.toThrow('is no .xlsx workbook');
});

/** A workbook whose sheet inflates to 65 MiB, and states `size`. */
function bomb(size) {
  const deflated = deflateRawSync(Buffer.alloc(65 * 2 ** 20), { level: 1 });
  const bytes = Buffer.from(zipSync({ 'a.xml': deflated, 'xl/workbook.xml': strToU8('<a/>') }, { level: 0 }));
  const directory = bytes.indexOf('PK\x01\x02', 30 + deflated.length, 'latin1');
  for (const method of [8, directory + 10]) {
    bytes.writeUInt16LE(8, method);
    bytes.writeUInt32LE(size, method + 14);
  }
  return bytes;
}

const far = (row, cell) =>
  workbook({ A: `<worksheet><sheetData><row r="${row}"><c r="${cell}"><v>1</v></c></row></sheetData></worksheet>` });

it.each([
  ['a.xls', () => Buffer.from('d0cf11e0a1b11ae1', 'hex'), "Excel's old format (.xls)"],
  ['a.ods', () => zipSync({ 'content.xml': strToU8('<a/>') }), 'OpenDocument spreadsheet (.ods)'],
  ['cut.xlsx', () => workbook({ people }).subarray(0, 300), 'truncated or damaged'],
  ['large.xlsx', () => bomb(65 * 2 ** 20), '64 MiB for a workbook'],
  ['lying.xlsx', () => bomb(100), '64 MiB for a workbook'],
  ['corner.xlsx', () => far(1048576, 'XFD1048576'), '10,000,000 cells'],
  ['rows.xlsx', () => far(9e9, 'A1'), '1,048,576 rows'],
  ['endless.xlsx', () => far(Infinity, 'A1'), 'truncated or damaged'],
])('refuses %s', async (name, content, message) => {
  await expect(readTable(temporaryFile(name, content()))).rejects.toThrow(message);
});

it('takes no text for the address of a cell', async () => {
  const path = temporaryFile('notes.xlsx', workbook({ Notes: [['note'], ['r = "high"'], ['r="XFD9999999"']] }));
  expect(await readTable(path)).toEqual([{ note: 'r = "high"' }, { note: 'r="XFD9999999"' }]);
});
