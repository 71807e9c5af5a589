import { expect, it } from 'vitest';
import { decodeCohort, Matrix, Random } from '../../src/index.js';
import { cohortFolds } from '../../src/study/cohort-folds.js';
import { subjectOfPath } from '../../src/study/participants.js';
import { image, warnings } from '../support/index.js';
import { seq } from './support.js';

const random = new Random(0);
/** Sorted by site, where one site has most of the patients. The features know the site and the age, and no diagnosis. */
const participants = seq(60, (subject) => {
  const site = subject < 30 ? 'north' : 'south';
  const age = 20 + random.integer(50);
  const features = seq(12, (at) => [`f${at}`, random.normal() + (at < 6 ? 3 * Number(subject < 30) : age / 10)]);
  const group = subject < 30 !== (subject % 15 === 0) ? 'patient' : 'control';
  return { participant_id: `sub-${subject}`, site, age, group, ...Object.fromEntries(features) };
});
const TABLE = { participants, featureColumns: ['f*'], paramGrid: {} };

it.each([
  ['study/sub-07/anat/map.nii', '07'],
  ['sub-01/sub-01_ses-2_map.nii', '01'],
  ['NYU_0050964_rois_cc200.1D', '50964'],
  ['data/A-12_series.tsv', 'A-12'],
  ['data/50964/series.tsv', '50964'],
  ['50964_200.tsv', null],
])('finds the subject of %s', (path, subject) => {
  expect(subjectOfPath(path, ['50964', 'A-12', '200'])).toBe(subject);
});

it('deals every site and class out to every fold, and keeps groups whole', () => {
  const cohort = {
    y: seq(60, (at) => (at >> 1) % 2),
    sites: seq(60, (at) => Math.floor(at / 20)),
    groups: seq(60, (at) => at >> 1),
  };
  for (const { test } of cohortFolds(cohort, 5, 0)) {
    expect(new Set(Array.from(test, (at) => `${cohort.sites[at]} ${cohort.y[at]}`)).size).toBe(6);
    expect(new Set(Array.from(test, (at) => cohort.groups[at])).size).toBe(test.length / 2);
  }
});

it('loses a diagnosis that only the site carries, once that is a confound', async () => {
  const naive = await decodeCohort(null, { ...TABLE, labelColumn: 'group' });
  const { evaluation } = await decodeCohort(null, { ...TABLE, labelColumn: 'group', confoundColumns: ['site'] });
  expect([naive.evaluation.score > 0.75, evaluation.score < 0.65, evaluation.confoundScore > 0.8, warnings()]).toEqual([
    true,
    true,
    true,
    [],
  ]);
});

it('predicts ages in whole years from maps that are joined by label, with the sites harmonised', async () => {
  const order = seq(60, (at) => (at * 7) % 60);
  const maps = order.map((subject) =>
    image(
      [3, 2, 2],
      seq(12, (at) => participants[subject][`f${at}`]),
    ),
  );
  const mask = image([3, 2, 2], () => 1);
  const options = {
    participants,
    subjectLabels: order,
    labelColumn: 'age',
    siteColumn: 'site',
    mask,
    screeningPercentile: 100,
  };
  const { evaluation, subjects, masker, decoder } = await decodeCohort(maps, options);
  expect([evaluation.scoring, evaluation.score > 0.8, subjects[1]]).toEqual(['r2', true, 'sub-7']);
  expect(masker.inverseTransform(decoder.coef_.data).shape).toEqual([3, 2, 2]);
  expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('Set regression')]);
});

it('classifies series by their connectomes, without the subjects who have no label', async () => {
  const series = seq(30, (subject) =>
    Matrix.from(seq(40, () => seq(3, () => random.normal())).map(([a, b, c]) => [a, b + (subject % 2) * a, c])),
  );
  const rows = seq(30, (subject) => ({ participant_id: subject, group: subject === 4 ? null : subject % 2 }));
  const { evaluation, subjects } = await decodeCohort(series, { participants: rows, labelColumn: 'group' });
  expect([evaluation.score > 0.9, subjects.length, warnings()]).toEqual([true, 29, ['VOXLEARN_UNLABELLED']]);
});

it.each([
  [{ siteColumn: 'site', covariateColumns: ['group'] }, 'would leak'],
  [{ confoundColumns: ['agee'] }, "Did you mean 'age'?"],
  [
    { participants: participants.with(3, { ...participants[3], age: null }), confoundColumns: ['age'] },
    "no age for 'sub-3'",
  ],
  [{ classes: ['patient', 'healthy'] }, "No subject has the group 'healthy'"],
  [{ featureColumns: null }, 'Set featureColumns'],
  [{ kind: 'correlation' }, 'no effect on features in a table'],
  [{ labelColumn: 'age', estimator: 'svc' }, 'Set estimator to a regressor'],
])('refuses %#', async (options, message) => {
  await expect(decodeCohort(null, { ...TABLE, labelColumn: 'group', ...options })).rejects.toThrow(message);
});

it('keeps the visits of an ID on one side', async () => {
  const visits = participants.slice(15, 45).flatMap((row, at) => seq(2, () => ({ ...row, participant_id: 0, ID: at })));
  for (const row of visits) delete row.participant_id;
  const { subjects, evaluation } = await decodeCohort(null, { ...TABLE, participants: visits, labelColumn: 'group' });
  for (const { test } of evaluation.folds)
    expect(new Set(Array.from(test, (sample) => subjects[sample])).size).toBe(test.length / 2);
});

it('trains on a site of two subjects in every fold, and names a site of one', () => {
  const y = seq(20, (at) => at % 2);
  const sites = seq(20, (at) => (at < 4 ? 'a' : at < 6 ? 'b' : 'c'));
  for (const seed of seq(30, (at) => at))
    for (const { train } of cohortFolds({ y, sites, groups: null }, 5, seed))
      expect(train.includes(4) || train.includes(5)).toBe(true);
  expect(() => cohortFolds({ y, sites: sites.with(0, 'aa'), groups: null }, 5, 0)).toThrow("of the site 'aa'");
});

it('names the one entry that makes ages text', async () => {
  const capped = participants.map((row, at) => ({ ...row, age: at === 3 ? '89+' : String(row.age) }));
  await expect(decodeCohort(null, { ...TABLE, participants: capped, labelColumn: 'age' })).rejects.toThrow("'89+'");
});

it('warns once that numbered sites among the confounds are taken for an amount', async () => {
  const numbered = participants.map((row, at) => ({ ...row, site: at % 3 }));
  await decodeCohort(null, {
    ...TABLE,
    participants: numbered,
    labelColumn: 'group',
    confoundColumns: ['site', 'age'],
  });
  expect(warnings('VOXLEARN_DOUBTFUL_TABLE')).toEqual([expect.stringContaining("'site' of confounds holds numbers")]);
});

it("predicts children's ages as a quantity, few and even as they are", async () => {
  const children = participants.map((row, at) => ({ ...row, age: 7 + (at % 6) }));
  const { evaluation } = await decodeCohort(null, { ...TABLE, participants: children, labelColumn: 'age' });
  expect([evaluation.scoring, warnings('VOXLEARN_DOUBTFUL_DESIGN')]).toEqual([
    'r2',
    [expect.stringContaining('6 different')],
  ]);
});
