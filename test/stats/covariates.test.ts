import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, noise, noiseMatrix, temporaryFile, warnings } from '../support/index.js';

const ids = ['01', '1', 'NA', '04', '05', '06', '07', '08'];
const age = [23, 31, 45, 22, 38, 51, 29, 33];
const sex = [...'FMMFFMFM'];
const site = ['NA', 'EU', 'NA', 'EU', 'EU', 'NA', 'NA', 'EU'];
const history = ['n/a', 'moved, twice', 'n/a', 'n/a', 'asleep', 'n/a', 'n/a', 'n/a'];
const male = sex.map((value) => Number(value === 'M'));
const america = site.map((value) => Number(value === 'NA'));
const participants = () =>
  temporaryFile(
    'participants.tsv',
    [
      'participant_id\tsex\tage\tsite\thistory',
      ...ids.map((id, row) => [id, sex[row], age[row], site[row], history[row]].join('\t')),
      '',
    ].join('\n'),
  );
const coded = ids.map((_, row) => [male[row], age[row], america[row]]);
const mask = image([2, 2, 1], () => 1);
const maps = ids.map((_, subject) => image([2, 2, 1], noise(4, subject + 1)));

describe('a table of subjects', () => {
  it('gives a design with categories, and without its remarks', async () => {
    const design = await vl.makeSecondLevelDesignMatrix(ids.map((id) => `sub-${id}`).toReversed(), participants());
    expect(design.names).toEqual(['sex: M', 'age', 'site: NA', 'intercept']);
    expect(design.to2DArray()).toEqual(coded.map((row) => [...row, 1]).toReversed());
    expect(warnings('VOXLEARN_DOUBTFUL_TABLE')).toEqual([expect.stringMatching(/'history'.*confoundColumns/)]);
  });

  it('gives the chosen columns, and every category if there is no intercept', async () => {
    const design = (confoundColumns) =>
      vl.makeSecondLevelDesignMatrix(ids, participants(), { confoundColumns, intercept: false });
    expect((await design(['site', 'sex'])).names).toEqual(['site: EU', 'site: NA', 'sex: M']);
    expect(warnings()).toEqual([]);
    await expect(design(['Age'])).rejects.toThrow("Did you mean 'age'");
    await expect(design(['history'])).rejects.toThrow("no value for the subject '01' in the column 'history'");
  });

  it('prefers the label as it is written, and never gives two subjects one row', async () => {
    expect((await vl.makeSecondLevelDesignMatrix(['1'], participants(), { confoundColumns: ['age'] })).get(0, 0)).toBe(
      31,
    );
    await expect(vl.makeSecondLevelDesignMatrix(['4', '04'], participants())).rejects.toThrow(
      "no row for the subject '4'",
    );
  });

  it('is joined to 20,000 subjects', async () => {
    const labels = Array.from({ length: 20_000 }, (_, subject) => String(subject));
    const rows = labels.map((label) => ({ participant_id: `sub-${label}`, age: Number(label) })).toReversed();
    expect((await vl.makeSecondLevelDesignMatrix(labels, rows)).get(123, 0)).toBe(123);
  });

  it('serves a model and a permutation test as its coded columns do', async () => {
    const given = { subjectLabels: ids, confounds: participants() };
    const designMatrix = coded.map((row) => [...row, 1]);
    const z = async (options, contrast) =>
      (await new vl.SecondLevelModel({ maskImg: mask }).fit(maps, options)).computeContrast(contrast);
    const expected = await z({ designMatrix }, [1, 0, 0, 0]);
    expectClose(await z(given, 'sex: M'), expected);
    expectClose(await z({ subjectLabels: ids, designMatrix: participants() }, '`sex: M` - `sex: F`'), expected);
    const test = (options) =>
      vl.nonParametricInference(maps, {
        mask,
        nPerm: 20,
        randomState: 0,
        nJobs: 1,
        secondLevelContrast: [1, 0, 0, 0],
        ...options,
      });
    expectClose(await test(given), await test({ designMatrix }));
  });

  it('serves connectomes as its coded columns do', async () => {
    const edges = noiseMatrix(8, 3);
    const groups = [0, 0, 1, 1, 0, 0, 1, 1];
    const stat = async (options) => (await vl.compareEdges(edges, groups, options)).stat;
    expectClose(await stat({ covariates: participants() }), await stat({ covariates: coded }));
    expectClose(
      await stat({ covariates: participants(), covariateColumns: ['sex'] }),
      await stat({ covariates: male }),
    );
    const series = ids.map((_, subject) => noiseMatrix(20, 3, subject + 1));
    const vectors = (options) => new vl.ConnectivityMeasure({ vectorize: true }).fitTransform(series, options);
    expectClose(await vectors({ confounds: participants() }), await vectors({ confounds: coded }));
    expectClose(
      await vectors({ confounds: participants(), confoundColumns: ['age'] }),
      await vectors({ confounds: age }),
    );
  });
});

it('refuses a design or blocks without labels only where the order of a table of maps matters', async () => {
  const table = [1, 2, 10, 11].map((id, row) => ({
    subject_label: `sub-${id}`,
    map_name: 'm',
    effects_map_path: maps[row],
  }));
  const fit = (values) =>
    new vl.SecondLevelModel({ maskImg: mask }).fit(table, { designMatrix: values.map((x) => ({ x })) });
  await expect(fit([1, 2, 10, 11])).rejects.toThrow(/either order.*subject_label/);
  expect((await fit([5, 1, 1, 1])).subjectLabels_).toEqual(['sub-1', 'sub-10', 'sub-11', 'sub-2']);
  await expect(vl.nonParametricInference(table, { mask, groups: [0, 0, 1, 1] })).rejects.toThrow(
    'groups could follow either order',
  );
});
