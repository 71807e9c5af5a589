import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean, pick, range } from '../../src/core/arrays.js';
import { loadConfounds, loadConfoundsStrategy } from '../../src/index.js';
import { expectClose, noise, warnings } from '../support/index.js';
import { folderWith, tsv } from './inputs.js';

const MOTION = ['trans_x', 'trans_y', 'trans_z', 'rot_x', 'rot_y', 'rot_z'];
const IMAGE = 'sub-1_task-a_run-01_space-MNI_desc-preproc_bold.nii.gz';
const columnsOf = (names) => Object.fromEntries(names.map((name, index) => [name, noise(20, index + 1)]));
const flags = (...volumes) => Array.from(range(20), (volume) => Number(volumes.includes(volume)));
const usual = {
  ...columnsOf([...MOTION, 'csf', 'white_matter', 'global_signal', 'cosine00']),
  framewise_displacement: flags(6, 9).with(0, NaN),
  std_dvars: flags(17).map((flag) => 1 + flag),
};

function runWith(columns, sidecar?, stem = 'sub-1_task-a_run-1_desc-confounds_timeseries') {
  const other = { 'sub-1_task-a_run-10_desc-confounds_timeseries.tsv': 'x\n1\n2' };
  return join(
    folderWith({ [`${stem}.tsv`]: tsv(columns), ...other, ...(sidecar && { [`${stem}.json`]: sidecar }) }),
    IMAGE,
  );
}

describe('loadConfounds', () => {
  it('takes sorted columns, works out those that are missing, and fills the first row', async () => {
    const { confounds, sampleMask } = await loadConfounds(runWith(usual), {
      strategy: ['global_signal', 'high_pass'],
      globalSignal: 'full',
      demean: false,
    });
    expect([confounds.names, sampleMask]).toEqual([
      ['cosine00', ...['', '_derivative1', '_derivative1_power2', '_power2'].map((suffix) => `global_signal${suffix}`)],
      null,
    ]);
    const [first, second] = usual.global_signal;
    expectClose(confounds.getRow(0).slice(1), [first, second - first, (second - first) ** 2, first ** 2]);
  });

  it('reads the names of every version', async () => {
    const oldest = columnsOf(['X', 'Y', 'Z', 'RotX', 'RotY', 'RotZ', 'CSF', 'WhiteMatter', 'GlobalSignal', 'Cosine00']);
    const today = await loadConfounds(runWith(usual));
    expect(today.confounds.columns).toBe(27);
    expect(await loadConfounds(runWith(usual, null, 'sub-1_task-a_run-01_desc-confounds_regressors'))).toEqual(today);
    expect(await loadConfounds(runWith(oldest, null, 'sub-1_task-a_run-01_bold_confounds'))).toEqual(today);
  });

  it('censors motion, short segments and the first volumes, and centres on the rest', async () => {
    const path = runWith({ ...usual, non_steady_state_outlier00: flags(0) });
    const { confounds, sampleMask } = await loadConfounds(path, ['wm_csf', 'scrub'], { scrub: 3 });
    expect([...sampleMask]).toEqual([1, 2, 3, 4, 5, 10, 11, 12, 13, 14, 15, 16]);
    expect(mean(pick(Float64Array.from(confounds.getColumn(0)), sampleMask))).toBeCloseTo(0, 12);
    expect((await loadConfounds(path, ['scrub'], { scrub: 0 })).sampleMask).toHaveLength(16);
    expect(await loadConfounds(path, [])).toEqual({ confounds: null, sampleMask: range(20).slice(1) });
    await expect(loadConfounds(path, ['scrub'], { scrub: 9 })).rejects.toThrow(/0 volumes are left of the 20/);
  });

  it('keeps a volume at the threshold, and a segment of just the length of scrub', async () => {
    const sampleMaskOf = async (options) => [...(await loadConfounds(runWith(usual), ['scrub'], options)).sampleMask];
    const without = (...censored) => [...range(20)].filter((volume) => !censored.includes(volume));
    expect(await sampleMaskOf({ scrub: 2 })).toEqual(without(6, 9, 17));
    expect(await sampleMaskOf({ scrub: 0, fdThreshold: 1 })).toEqual(without(17));
  });

  it("chooses CompCor components by the sidecar's mask", async () => {
    const masks = {
      a_comp_cor_00: 'CSF',
      a_comp_cor_01: 'WM',
      a_comp_cor_100: 'combined',
      a_comp_cor_99: 'combined',
      w_comp_cor_00: 'WM',
    };
    const sidecar = Object.fromEntries(
      Object.entries(masks).map(([name, Mask]) => [name, { Mask, Method: 'aCompCor' }]),
    );
    const columns = columnsOf([...Object.keys(masks), 't_comp_cor_00']);
    const names = async (options, path = runWith(columns, sidecar)) =>
      (await loadConfounds(path, ['high_pass', 'compcor'], options)).confounds.names;
    expect(await names({ nCompcor: 1 })).toEqual(['a_comp_cor_99']);
    expect(await names({ compcor: 'temporal_anat_separated' })).toEqual([
      'a_comp_cor_00',
      'a_comp_cor_01',
      't_comp_cor_00',
      'w_comp_cor_00',
    ]);
    expect(await names({ compcor: 'temporal', nCompcor: 2 }, runWith(columns))).toEqual(['t_comp_cor_00']);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('has 1 CompCor component')]);
    await expect(names({}, runWith(columns))).rejects.toThrow(/json is missing/);
  });

  it("takes tedana's components by their classification", async () => {
    const root = folderWith({
      'sub-1_desc-ICA_mixing.tsv': tsv(columnsOf(['ICA_00', 'ICA_01'])),
      'sub-1_desc-tedana_metrics.tsv': tsv({ Component: ['ICA_1', 'ICA_0'], classification: ['rejected', 'accepted'] }),
    });
    const names = async (tedana) =>
      (await loadConfounds(join(root, 'sub-1_desc-optcom_bold.nii.gz'), ['tedana'], { tedana })).confounds.names;
    expect([await names('aggressive'), await names('non-aggressive')]).toEqual([
      ['rejected_ICA_01'],
      ['accepted_ICA_00', 'rejected_ICA_01'],
    ]);
  });

  it('gives lists for a list, and takes two hemispheres as one run', async () => {
    const path = runWith(usual);
    const pair = ['L', 'R'].map((side) => path.replace(/space.*/, `hemi-${side}_bold.func.gii`));
    const { confounds } = await loadConfounds(pair);
    expect(await loadConfounds([path, pair])).toEqual({ confounds: [confounds, confounds], sampleMask: [null, null] });
  });

  it('names what is missing or contradictory', async () => {
    const path = runWith(columnsOf(['csf']));
    await expect(loadConfounds(path.replace('run-01', 'run-02'))).rejects.toThrow(
      'sub-1_task-a_run-02_desc-confounds_timeseries.tsv',
    );
    await expect(loadConfounds(path)).rejects.toThrow(/no column 'trans_x', which the strategy 'motion' needs/);
    await expect(loadConfounds(path, ['compcor'])).rejects.toThrow(/needs 'high_pass'/);
    await expect(loadConfounds(path, ['ica_aroma'])).rejects.toThrow(/is for …desc-smoothAROMAnonaggr/);
    await expect(loadConfounds(path, ['movement'])).rejects.toThrow(/a list of some of 'motion'/);
  });
});

it('has the usual strategies, and warns of an option that one does not use', async () => {
  const path = runWith(usual);
  expect(await loadConfoundsStrategy(path, 'scrubbing', { globalSignal: 'basic', scrub: 2 })).toEqual(
    await loadConfounds(path, ['high_pass', 'motion', 'wm_csf', 'scrub', 'global_signal'], { wmCsf: 'full', scrub: 2 }),
  );
  expect(await loadConfoundsStrategy(path, { fdThreshold: 0.1 })).toEqual(await loadConfounds(path));
  expect(warnings()).toEqual(['VOXLEARN_IGNORED_OPTION']);
});
