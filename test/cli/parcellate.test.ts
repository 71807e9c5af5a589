import { expect, it } from 'vitest';
import {
  CanICA,
  ConnectivityParcellation,
  IndividualParcels,
  loadImg,
  readMatrix,
  readTable,
  RegionExtractor,
} from '../../src/index.js';
import { MASK, networksRun } from '../parcellation/planted.js';
import { BLOCKS } from '../parcellation/support.js';
import { useCoarseBitmaps } from '../support/coarse-bitmaps.js';
import { expectClose } from '../support/index.js';
import { workspace } from './support.js';

useCoarseBitmaps();

const runs = [networksRun(1), networksRun(2)];
const open = () =>
  workspace({ 'a.nii': runs[0], 'b.nii': runs[1], 'mask.nii': MASK, 'atlas.nii': BLOCKS }, { inProcess: true });

it('writes networks, their regions, and the maps and series of each subject', async () => {
  const { voxlearn, path } = await open();
  const line = 'parcellate a.nii b.nii --mask mask.nii --n-components 3 --random-state 0';
  const { stdout } = await voxlearn(`${line} --method canica --dual-regression --regions --min-region-size 500 --json`);
  const model = await new CanICA({ mask: MASK, nComponents: 3, randomState: 0 }).fit(runs);
  const splitting = { thresholdingStrategy: 'img_value', threshold: 0, minRegionSize: 500 };
  const { regionsImg_, index_ } = await new RegionExtractor({ mapsImg: model.componentsImg_, ...splitting }).fit();
  expect(JSON.parse(stdout)).toMatchObject({ components: 3, regions: index_.length });
  expectClose(await loadImg(path('results/regions.nii.gz')), regionsImg_, 0);
  expectClose(await loadImg(path('results/components.nii.gz')), model.componentsImg_, 0);
  expectClose(
    await readMatrix(path('results/b_dual_regression_series.tsv')),
    (await model.dualRegression(runs))[1].series,
  );
  expect((await voxlearn(`${line} --method dict_learning --out two`)).stderr).toContain(
    'alpha is 10, which empties every map',
  );
  expect((await voxlearn(`${line} --method canica --n-init 1 --detrend --out three`)).stdout).toMatch(
    /Signals: +not filtered/,
  );
  expect((await voxlearn(`${line} --out two`)).stderr).toContain('--n-components cannot be used with --method ward');
});

it('fits an atlas to each image by itself', async () => {
  const { voxlearn, path } = await open();
  expect((await voxlearn('parcellate a.nii --method individual')).stderr).toContain('--atlas');
  await voxlearn('parcellate a.nii b.nii --method individual --atlas atlas.nii');
  const model = await new IndividualParcels({ labelsImg: BLOCKS }).fit(runs[1]);
  expectClose(await loadImg(path('results/b_parcels.nii.gz')), model.labelsImg_, 0);
});

it('divides a region', async () => {
  const { voxlearn, path } = await open();
  await voxlearn('parcellate a.nii b.nii --method connectivity --mask mask.nii --roi-img atlas.nii --roi-labels 2');
  const model = await new ConnectivityParcellation({ mask: MASK, roiImg: BLOCKS, roiLabels: [2] }).fit(runs);
  expectClose(await loadImg(path('results/parcels.nii.gz')), model.labelsImg_, 0);
  expectClose(
    (await readTable(path('results/agreement.tsv'))).map(({ agreement }) => agreement),
    model.agreement_,
  );
});
