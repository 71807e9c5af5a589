// The methods paragraph says what was done, and nothing that was not.
import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { tsv, workspace } from '../cli/support.js';
import { useCoarseBitmaps } from '../support/coarse-bitmaps.js';
import { noiseMatrix } from '../support/index.js';

useCoarseBitmaps();

const { Decoder, evaluateDecoder, FirstLevelModel, GridSearchCV, KFold, LinearSVC, load, NiftiImage } = voxlearn;

const seq = (length, of) => Array.from({ length }, (_, index) => of(index));
const affine = [
  [3, 0, 0, 0],
  [0, 3, 0, 0],
  [0, 0, 3, 0],
  [0, 0, 0, 1],
];
const volume = (of) => new NiftiImage({ shape: [4, 4, 3], affine, data: Float32Array.from(seq(48, of)) });
const mask = volume(() => 1);
const bold = (seed = 1) =>
  new NiftiImage({ shape: [4, 4, 3, 36], affine, data: noiseMatrix(36, 48, seed).data.map((value) => 100 + value) });
const X = noiseMatrix(36, 5);
const y = seq(36, (sample) => 'ab'[sample % 2]);
const groups = seq(36, (sample) => Math.floor(sample / 12));
const events = seq(4, (trial) => ({ onset: 4 + 14 * trial, duration: 4, trial_type: 'ab'[trial % 2] }));
const motion = Object.assign(noiseMatrix(36, 2, 9), { names: ['trans_x', 'trans_y'] });

const methodsOf = async (model, options) => (await model.generateReport(options)).methods;
const reloaded = async (model) => load(await model.toBytes());

describe('a decoder', () => {
  const trained = async (options) =>
    methodsOf(await new Decoder(options).fit(X, y, { groups }), { evaluation: false, groupUnit: 'run' });

  it('gives the grid in place of a C that it overrode, and a C that it kept', async () => {
    const overridden = await trained({ estimatorArgs: { C: 0.001 } });
    expect(overridden).toMatch(/each of which held out one run.*C was chosen from 1, 10 and 100 by the area under/);
    expect(overridden).not.toContain('0.001');
    const kept = await trained({ estimatorArgs: { C: 0.001 }, paramGrid: {} });
    expect(kept).toContain('[C = 0.001]');
    expect(kept).not.toContain('chosen');
    expect(await trained({ estimatorArgs: { C: 0.001 }, paramGrid: { C: [5] } })).toContain('[C = 5]');
    expect(await trained({ estimator: 'ridge_classifier' })).toMatch(/α was chosen from 8 values from 0.001 to 10,000/);
    expect(await trained({ estimator: 'logistic' })).toMatch(
      /C was chosen from 8 values .* The search gave C = [\d.]+ /,
    );
  });

  it('says whether runs were held out or split', async () => {
    const decoder = await new Decoder({ cv: 3 }).fit(X, y, { groups });
    const scored = async (options) => methodsOf(decoder, { evaluation: await evaluateDecoder(decoder, X, y, options) });
    expect(await scored({ groups })).toContain('Each of the 3 groups (runs or subjects) was held out in turn.');
    expect(await scored({ cv: new KFold({ nSplits: 2 }) })).toContain('The folds split the 3 groups');
  });
});

it('tells each step of a pipeline, and what its search chose', async () => {
  const search = new GridSearchCV({ estimator: new LinearSVC({ C: 7 }), paramGrid: { C: [0.1, 1] } });
  const pipeline = voxlearn.makePipeline(
    new voxlearn.NiftiMasker({ maskImg: mask }),
    new voxlearn.PCA({ nComponents: 3 }),
    search,
  );
  const methods = await methodsOf(await reloaded(await pipeline.fit(bold(), y, { groups })));
  expect(methods).toMatch(
    /48 voxels.*principal component analysis.*grid search over C \(0.1 and 1\).*held out in turn/,
  );
  expect(methods).toContain(`The search chose C = ${pipeline.namedSteps_.gridsearchcv.bestParams_.C}`);
  expect(methods).not.toContain('C = 7');
});

it('does not claim a cosine filter that was skipped, even after saving', async () => {
  const masker = new voxlearn.NiftiMasker({ maskImg: mask, highPass: 0.05, tr: 2, cleanArgs: { filter: 'cosine' } });
  await masker.fitTransform(bold(), { confounds: seq(36, (time) => Math.cos((Math.PI / 36) * (time + 0.5))) });
  const methods = await methodsOf(await reloaded(masker));
  expect(methods).toContain('regressing out 1 confound.');
  expect(methods).not.toContain('filter');
});

it("tells a linear model's confounds and censoring, also in the report of the group", async () => {
  const data = { events, confounds: motion, sampleMasks: seq(30, (volume) => volume + 3) };
  const options = { tr: 2, maskImg: mask, highPass: 0.001, signalScaling: false, standardize: true };
  const models = await Promise.all([1, 2, 3].map((seed) => new FirstLevelModel(options).fit(bold(seed), data)));
  expect(await methodsOf(await reloaded(models[0]))).toMatch(
    /z-scored.*one run of 36 volumes.*6 were censored.*2 confounds \(trans_x, trans_y\).*No drift regressors/,
  );
  const group = await new voxlearn.SecondLevelModel().fit(models);
  expect(await methodsOf(group, { firstLevelContrast: 'a - b' })).toMatch(
    /each of 3 subjects.*18 were censored.*trans_x.*effect size for “a - b”.*across 3 maps/,
  );
});

describe('a command', () => {
  const subjects = seq(6, (subject) => `sub-${subject}.nii`);
  const tables = seq(12, (subject) => `sub-${subject}.tsv`);
  const files = {
    ...Object.fromEntries(
      tables.map((name, subject) => [name, tsv([[...'abcd'], ...noiseMatrix(20, 4, subject + 1).to2DArray()])]),
    ),
    ...Object.fromEntries(subjects.map((name, subject) => [name, bold(subject + 1)])),
    'mask.nii': mask,
    'atlas.nii': volume((voxel) => 1 + (voxel % 4)),
    'motion.tsv': tsv([motion.names, ...motion.to2DArray()]),
    'labels.tsv': tsv([['label', 'run'], ...y.map((label, sample) => [label, groups[sample]])]),
    'participants.tsv': tsv([['participant_id', 'group'], ...seq(12, (subject) => [`sub-${subject}`, y[subject]])]),
  };
  const confounds = (count) => `--confounds ${seq(count, () => 'motion.tsv').join()}`;

  /** The paragraph of the command's page, which `voxlearn report` must give again from the saved model. */
  async function methodsFrom(line) {
    const { voxlearn: run, read } = await workspace(files, { inProcess: true });
    const paragraphIn = (folder) => /<div class="methods"><p>(.*?)<\/p>/s.exec(read(`${folder}/report.html`))[1];
    for (const command of [line, 'report results/model.vxl']) {
      const { status, stderr } = await run(command);
      expect(status, stderr).toBe(0);
    }
    expect(paragraphIn('report')).toBe(paragraphIn('results'));
    return paragraphIn('results');
  }

  it('decode keeps its evaluation', async () => {
    expect(await methodsFrom('decode sub-0.nii --labels labels.tsv --mask mask.nii --permutations 2')).toMatch(
      /Each of the 3 runs was held out in turn\. The mean accuracy was .*2 permutations.*within each run/,
    );
  });

  it('decode tells the steps before the decoder of a cohort', async () => {
    expect(
      await methodsFrom(`decode ${tables.join(' ')} --participants participants.tsv --label-column group --folds 2`),
    ).toMatch(/covariance of 4 regions.*were decoded.*subjects were held out.*The mean accuracy was/);
  });

  it('connectome tells its extraction and its test', async () => {
    const line = `connectome ${subjects.join(' ')} --atlas atlas.nii --cov-estimator empirical --detrend ${confounds(6)}`;
    expect(await methodsFrom(`${line} --participants participants.tsv --compare group`)).toMatch(
      /6 series of 36 volumes.*4 regions of an atlas.*detrended.*2 confounds.*empirical.*Each of 6 edges.*false discovery/,
    );
  });

  it('parcellate and align tell their confounds', async () => {
    const inputs = `sub-0.nii sub-1.nii --mask mask.nii ${confounds(2)}`;
    expect(await methodsFrom(`parcellate ${inputs} --n-parcels 3`)).toMatch(
      /2 confounds.*3 parcels.*mean over the parcel/,
    );
    expect(await methodsFrom(`align ${inputs} --method procrustes --apply sub-2.nii,sub-3.nii`)).toMatch(
      /2 confounds.*Procrustes.*2 further images/,
    );
  });
});
