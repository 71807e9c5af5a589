import { expect, it } from 'vitest';
import { FlagValues } from '../../src/cli/flag-values.js';
import { chooseVolumes, columnOptions, readLabels } from '../../src/cli/labels-table.js';
import { temporaryFile } from '../support/index.js';

async function read(lines: string[], flags = {}, regression = false) {
  const options = (await FlagValues.read('decode', flags, null, columnOptions)).resolve(columnOptions);
  const path = temporaryFile('labels.tsv', lines.map((line) => `${line.replaceAll(' ', '\t')}\n`).join(''));
  const table = await readLabels(path, { name: 'bold', length: lines.length - 1 }, { ...options, regression });
  return { ...table, chosen: chooseVolumes(table, options.classes).map((volume) => table.labels[volume]) };
}

it.each([
  ['01 1 10', {}, ['01', '1', '10']],
  ['01 1 10', { classes: '01,10' }, ['01', '10']],
  ['01 02 03', { classes: '1,2' }, ['01', '02']],
  ['1.1 1.10 1.1 1.10', {}, ['1.1', '1.10', '1.1', '1.10']],
  ['1.10 1.2 3', { classes: '1.10,3' }, ['1.10', '3']],
  ['null go NA n/a', {}, ['null', 'go', 'NA']],
  ['null go stop', { classes: 'null,go' }, ['null', 'go']],
  ['null 1 2', { classes: 'null,1' }, ['null', '1']],
  ['e\u0301 b c', { classes: 'é,b' }, ['e\u0301', 'b']],
  ['1 2 NA 10', {}, [1, 2, 10]],
  ['1.0 2.0 3.0', { classes: '1,2.0' }, [1, 2]],
  ['0.50 1.25 0.5', {}, [0.5, 1.25, 0.5]],
  ['0,5 1,25', {}, [0.5, 1.25]],
])('the labels %s with %j are %j', async (labels, flags, chosen) => {
  expect((await read(['label run', ...labels.split(' ').map((label) => `${label} 1`)], flags)).chosen).toEqual(chosen);
});

it('takes labels for quantities in a regression', async () => {
  expect((await read(['label', '07', '12'], {}, true)).labels).toEqual([7, 12]);
});

it('keeps the names of runs apart, and passes over other columns', async () => {
  expect((await read(['label run rt keys', 'a 01 0.5 1,2', 'b 1 0.7 2,3', 'a NA 1 1'])).runs).toEqual([
    '01',
    '1',
    'NA',
  ]);
});

it('does not guess a column that is named for another role', async () => {
  expect(await read(['group age', 'a 1', 'b 2'], { labelColumn: 'group' })).toMatchObject({
    labels: ['a', 'b'],
    runs: null,
  });
  expect(await read(['condition target', 'a x', 'b y'], { runColumn: 'condition' })).toMatchObject({
    labels: ['x', 'y'],
    runs: ['a', 'b'],
  });
});

const visits = (header: string): string[] => [
  header,
  ...Array.from({ length: 12 }, (_, scan) => `${scan >> 1} ${scan % 2} ${'ab'[(scan >> 1) % 2]}`),
];

it.each(['patient', 'mouse', 'animal_id', 'Patient_ID', 'subj-id', 'SubjectName', 'src_subject_id', 'ID'])(
  'finds the subjects under the heading %s',
  async (heading) => {
    const { subjects } = await read(visits(`${heading} session label`));
    expect(subjects).toEqual([0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5]);
  },
);

it("takes neither a diagnosis nor a stimulus's id for the subject", async () => {
  expect((await read(visits('block patient label'))).subjects).toBeNull();
  expect((await read(visits('id run label'))).subjects).toBeNull();
});

it('joins a column id to files that name their subjects, and to no others', async () => {
  const path = temporaryFile('labels.csv', 'ID,label\n5,e\n4,d\n3,c\n2,b\n1,a\n');
  const options = (await FlagValues.read('decode', {}, null, columnOptions)).resolve(columnOptions);
  async function labelsOf(prefix: string) {
    const files = [1, 2, 3, 4, 5].map((number) => `${prefix}0${number}.nii`);
    return (await readLabels(path, { name: 'maps', length: 5 }, options, files)).labels.join('');
  }
  expect([await labelsOf('sub-'), await labelsOf('beta_')]).toEqual(['abcde', 'edcba']);
});
