import { basename } from 'node:path';
import { expect, it } from 'vitest';
import { withFlagNames } from '../../src/cli/advice.js';
import { distinctStems, sideInName } from '../../src/cli/file-names.js';
import { Results } from '../../src/cli/results.js';
import { withSheet } from '../../src/cli/sheet-flag.js';
import { temporaryFolder } from '../support/index.js';

const long = `sub-01_${'acq-x_'.repeat(15)}`;

it.each([
  [
    ['a/one.nii.gz', 'b/two.dtseries.nii', 'c.func.gii', 'd+tlrc.BRIK.gz', 'e+orig.'],
    ['one', 'two', 'c', 'd+tlrc', 'e+orig'],
  ],
  [
    ['/data/sub-01/func/ts.tsv', '/data/sub-02/func/ts.tsv'],
    ['sub-01_ts', 'sub-02_ts'],
  ],
  [
    ['s1/pre/ts.tsv', 's1/post/ts.tsv', 's2/pre/ts.tsv'],
    ['s1_pre_ts', 's1_post_ts', 's2_pre_ts'],
  ],
  [
    ['raw/sub-1/sub-1_ts.tsv', 'clean/sub-1/sub-1_ts.tsv', 'raw/sub-2/sub-2_ts.tsv'],
    ['raw_sub-1_ts', 'clean_sub-1_ts', 'raw_sub-2_ts'],
  ],
  [
    ['ts.tsv', 'ts.csv'],
    ['ts_tsv', 'ts_csv'],
  ],
  [
    ['all.npz:s1', 'all.mat:ts[3]', 'book.xlsx:Run 2'],
    ['all_s1', 'all_ts_3', 'book_Run_2'],
  ],
  [
    [`${long}run-1.tsv`, `${long}run-2.tsv`],
    [`${long}run-1`, `${long}run-2`],
  ],
])('keeps what tells apart %j', (paths, stems) => {
  expect(distinctStems(paths)).toEqual(stems);
});

// A search of the earlier names for each new one would take minutes.
it('names many results, and numbers those that are alike whatever their case', async () => {
  const results = new Results(temporaryFolder());
  await results.open(false);
  const subjects = Array.from({ length: 5000 }, (_, subject) => `sub-${subject}`);
  expect(distinctStems(subjects.map((subject) => `${subject}/ts.tsv`))).toEqual(
    subjects.map((subject) => `${subject}_ts`),
  );
  const names = ['a_2', ...subjects.map(() => 'a'), 'A'].map((stem) => basename(results.pathFor(stem, 'tsv')));
  expect([...names.slice(0, 3), names.at(-1)]).toEqual(['a_2.tsv', 'a.tsv', 'a_3.tsv', 'A_5002.tsv']);
});

it.each([
  ['d/sub-1_hemi-L_bold.func.gii', 'left', 'd/sub-1_bold.func.gii'],
  ['rh.thickness', 'right', 'thickness'],
  ['100307.R.atlas.label.gii', 'right', '100307.atlas.label.gii'],
  ['z_left.func.gii', 'left', 'z.func.gii'],
  ['right_hand_hemi-L.gii', 'left', 'right_hand.gii'],
])('finds the side of %s', (path, side, unmarked) => {
  expect(sideInName(path)).toMatchObject({ side, unmarked });
});

it('finds no side in a word that only contains a mark', () => {
  expect(['task-left_bold.gii', 'dir-LR_bold.gii', 'left/bold.gii'].map(sideInName)).toEqual([null, null, null]);
});

it("names flags in advice, and leaves the user's text and ordinary words", () => {
  const options = new Map(['maskImg', 'tr', 'mask', 'confoundsStrategy'].map((name) => [name, name]));
  expect(
    withFlagNames(
      "The mask of maskImg/maskImg.nii has 'maskImg'. Set tr, or maskImg. Set confoundsStrategy: null, or --tr.",
      options,
    ),
  ).toBe(
    "The mask of maskImg/maskImg.nii has 'maskImg'. Set --tr, or --mask-img. Set --confounds-strategy null, or --tr.",
  );
});

it('says that the layout of a table has no flag', () => {
  expect(withFlagNames('Say which with header: true or false.', new Map())).toMatch(/false\. Only a program can set/);
});

it('adds the sheet to each workbook that names none', () => {
  expect(withSheet('Run 2', ['a.xlsx'], { confounds: 'b.xlsx,c.xlsx:1,d.tsv', force: true })).toEqual({
    paths: ['a.xlsx:Run 2'],
    texts: { confounds: 'b.xlsx:Run 2,c.xlsx:1,d.tsv', force: true },
  });
  expect(() => withSheet('1', ['a.tsv'], {})).toThrow('there is none');
});
