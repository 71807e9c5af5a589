import { describe, expect, it } from 'vitest';
import { range } from '../../src/core/arrays.js';
import {
  computeFixedEffects,
  FirstLevelModel,
  indexImg,
  makeSecondLevelDesignMatrix,
  nonParametricInference,
  saveImg,
  SecondLevelModel,
  threadExecutor,
} from '../../src/index.js';
import { expectClose, image, noise, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { events, field, normalImage, run } from './inputs.js';

const expected = recorded('glm');
const mask = image([5, 4, 3], () => 1);
const group = await field([5, 4, 3, 9], 4);
const maps = await Promise.all(Array.from(range(9), (subject) => indexImg(group, subject)));
const ages = Array.from(noise(9, 6), (age) => ({ age, intercept: 1 }));
const subjectLabels = [...'abcdefghi'];
const shuffled = ages
  .map(({ age }, index) => ({ subject_label: subjectLabels[index], age }))
  .sort((a, b) => a.age - b.age);
const model = (options = {}) => new SecondLevelModel({ maskImg: mask, smoothingFwhm: 3, ...options });

describe('SecondLevelModel', () => {
  it("gives nilearn's maps, from a list or from one image", async () => {
    for (const input of [maps, group]) {
      const all = await (
        await model().fit(input, { designMatrix: ages })
      ).computeContrast('age', { outputType: 'all' });
      for (const type of Object.keys(expected.secondLevel)) expectClose(all[type], expected.secondLevel[type], 1e-6);
    }
  });

  it('joins covariates on labels, wherever those come from', async () => {
    const paths = subjectLabels.map((label) => temporaryFile(`sub-${label}_effect.nii`));
    await Promise.all(paths.map((path, index) => saveImg(maps[index], path)));
    const table = paths.map((path, index) => ({
      subject_label: subjectLabels[index],
      map_name: 'go',
      effects_map_path: path,
    }));
    const designMatrix = await makeSecondLevelDesignMatrix(subjectLabels.toReversed(), shuffled);
    for (const [input, options] of [
      [maps, { subjectLabels, confounds: shuffled }],
      [paths, { confounds: shuffled }],
      [paths, { designMatrix }],
      [paths, { designMatrix: shuffled.map((row) => ({ ...row, intercept: 1 })) }],
      [table.toReversed(), { confounds: shuffled }],
    ]) {
      expectClose(await (await model().fit(input, options)).computeContrast('age'), expected.secondLevel.z_score, 1e-6);
    }
    expect(warnings()).toEqual([]);
    await expect(model().fit(table.toReversed(), { designMatrix: ages })).rejects.toThrow(
      /either order.*subject_label/,
    );
    await expect(model().fit(maps, shuffled)).rejects.toThrow(/the input has none/);
    await expect(model().fit([...table, { ...table[0], map_name: 'stop' }])).rejects.toThrow(
      /Give each subject every map/,
    );
  });

  it('takes first-level models, where all of them have an estimate', async () => {
    const masks = [0, 1, 1].map((edge) => image([4, 3, 2], (x) => Number(x >= edge)));
    const models = await Promise.all(
      masks.map((maskImg, seed) => new FirstLevelModel({ tr: 2, maskImg }).fit(run(seed + 1), events())),
    );
    const fitted = await new SecondLevelModel({ minimizeMemory: false }).fit(models);
    const effects = await Promise.all(
      models.map((first) => first.computeContrast('a - b', { outputType: 'effect_size' })),
    );
    const direct = await new SecondLevelModel({ maskImg: masks[1], minimizeMemory: false }).fit(effects);
    await models[0].fit(run(9), events());
    expect(() => fitted.residuals_).toThrow(/Call computeContrast first/);
    expect((await fitted.computeContrast({ firstLevelContrast: 'a - b' })).data).toEqual(
      (await direct.computeContrast()).data,
    );
    expect(fitted.residuals_.data).toEqual(direct.residuals_.data);
    await expect(fitted.computeContrast()).rejects.toThrow(/Give firstLevelContrast/);
    await expect(fitted.computeContrast({ firstLevelContrast: 'x' })).rejects.toThrow(
      /first-level model 0: .* names 'x'/,
    );
    await new SecondLevelModel().fit(effects);
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('6 of the mask')]);
  });

  it("keeps a table's maps as they were at the fit, and its residuals as they were before a report", async () => {
    const tableOf = () =>
      ['go', 'stop'].flatMap((map_name, set) =>
        [1, 2, 3, 4].map((subject_label) => ({
          subject_label,
          map_name,
          effects_map_path: normalImage([5, 4, 3], 10 * set + subject_label),
        })),
      );
    const reused = tableOf();
    const [fitted, reference] = await Promise.all(
      [reused, tableOf()].map((table) => model({ minimizeMemory: false }).fit(table)),
    );
    for (const row of reused) row.effects_map_path.data.fill(1);
    const go = { firstLevelContrast: 'go' };
    expect(await fitted.computeContrast(go)).toEqual(await reference.computeContrast(go));
    await fitted.generateReport({ firstLevelContrast: 'stop' });
    expect(fitted.residuals_).toEqual(reference.residuals_);
  });

  it('estimates the mean of one-hot groups only without an intercept', async () => {
    const confounds = subjectLabels.map((subject_label, index) => ({ subject_label, x: index < 4, y: index >= 4 }));
    const [plain, redundant] = await Promise.all(
      [false, true].map((intercept) => model().fit(maps, { subjectLabels, confounds, intercept })),
    );
    expectClose(await redundant.computeContrast('x - y'), await plain.computeContrast('x - y'));
    expect((await plain.computeContrast('x + y')).data.every(Number.isFinite)).toBe(true);
    await expect(redundant.computeContrast('x + y')).rejects.toThrow(/not estimable/);
  });

  it('says what is wrong with its arguments', async () => {
    await expect(model().fit([maps[0]])).rejects.toThrow(/two or more/);
    await expect(model().fit([group, group])).rejects.toThrow(/must be one map/);
    await expect(model().fit(maps, { designMatrix: ages.slice(1) })).rejects.toThrow(
      /9 maps, but designMatrix has 8 rows/,
    );
    await expect(model().fit([new FirstLevelModel(), new FirstLevelModel()])).rejects.toThrow(/not a fitted/);
    await expect((await model().fit(maps, { designMatrix: ages })).computeContrast()).rejects.toThrow(
      /Say which to test/,
    );
  });
});

it("gives nilearn's fixed effects of maps", async () => {
  const variances = [1, 2].map((seed) =>
    image(
      [5, 4, 3],
      noise(60, seed).map((value) => value + 1.5),
    ),
  );
  for (const precisionWeighted of [false, true]) {
    const all = await computeFixedEffects(maps.slice(0, 2), variances, { mask, precisionWeighted, dofs: [10, 20] });
    expectClose(all.z_score, expected.fixedEffects[Number(precisionWeighted)], 1e-6);
  }
  await expect(computeFixedEffects(variances, maps.slice(0, 2), mask)).rejects.toThrow(/effects first/);
});

describe('nonParametricInference', () => {
  const options = {
    mask,
    designMatrix: ages,
    secondLevelContrast: 'age',
    nPerm: 99,
    randomState: 0,
    twoSidedTest: true,
  };

  it("measures clusters as nilearn does, and gives the voxels' p-values as without them", async () => {
    const all = await nonParametricInference(maps, { ...options, threshold: 0.2, tfce: true });
    for (const name of ['t', 'size', 'mass']) expectClose(all[name], expected.clusterMeasures[name], 1e-6);
    expectClose(all.tfce, expected.clusterMeasures.tfce, 1e-6);
    expect(all.logp_max_t).toEqual(await nonParametricInference(maps, options));
    const threads = { threshold: 0.2, tfce: true, nJobs: 2, executor: threadExecutor() };
    expect(await nonParametricInference(maps, { ...options, ...threads })).toEqual(all);
  });

  it('adds an intercept unless it is told not to', async () => {
    const bare = { ...options, designMatrix: ages.map(({ age }) => ({ age })), tfce: true };
    expectClose((await nonParametricInference(maps, bare)).t, expected.clusterMeasures.t, 1e-6);
    const { t } = await nonParametricInference(maps, { ...bare, modelIntercept: false });
    const fitted = await model({ smoothingFwhm: null }).fit(maps, { designMatrix: bare.designMatrix });
    expectClose(t, await fitted.computeContrast('age', { outputType: 'stat' }));
  });

  it('tests maps of accuracies against chance', async () => {
    const { data } = normalImage([6, 4, 3, 12], 1);
    const accuracyAt = (value, index) => (index % 6 === 5 ? 0 : 0.5 + 0.03 * value + 0.2 * Number(index % 6 === 0));
    const accuracies = image([6, 4, 3, 12], data.map(accuracyAt));
    const logP = await nonParametricInference(accuracies, { mask: false, chance: 0.5, nPerm: 499, randomState: 0 });
    expect(Array.from(logP.data, (value) => value > 1.3)).toEqual(Array.from(range(72), (voxel) => voxel % 6 === 0));
  });

  it('finds clusters on a surface', async () => {
    const values = noiseMatrix(96, 10);
    for (let index = 0; index < 120; index++) values.data[index] += 2;
    const { size, logp_max_mass } = await nonParametricInference(onRings(values), {
      threshold: 0.001,
      nPerm: 199,
      randomState: 0,
    });
    expect([size.data.left.get(0, 0), logp_max_mass.data.left.get(0, 0) > 2]).toEqual([12, true]);
  });

  it('holds the familywise error of each measure on noise', async () => {
    const errors = { logp_max_t: 0, logp_max_size: 0, logp_max_mass: 0, logp_max_tfce: 0 };
    for (let study = 0; study < 300; study++) {
      const settings = { mask, smoothingFwhm: 4, nPerm: 19, randomState: study, threshold: 0.05, tfce: true };
      const all = await nonParametricInference(normalImage([5, 4, 3, 12], study), settings);
      for (const name of Object.keys(errors))
        errors[name] += Number(all[name].data.some((logP) => logP >= -Math.log10(0.2) - 1e-9));
    }
    // 60 are expected, with a standard deviation of 7. Sizes tie, which can only lower their rate.
    for (const found of Object.values(errors)) expect(Math.abs(found - 60)).toBeLessThan(21);
  });
});
