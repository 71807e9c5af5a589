// The numbers that reports print, against values that were worked out by hand.
import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { formatCount, formatNumber, formatPercent, formatRange } from '../../src/reports/format.js';
import { image, noise, noiseMatrix, scaling } from '../support/index.js';

const headlineOf = (report) =>
  Object.fromEntries([...String(report).matchAll(/<dt>(.*?)<\/dt><dd>(.*?)<\/dd>/g)].map(([, ...pair]) => pair));

/** The cells under a heading, in the first table that has it. */
function columnOf(report, heading) {
  const table = String(report)
    .match(/<table>.*?<\/table>/g)
    .find((html) => html.includes(`>${heading}</th>`));
  const [head, ...rows] = table
    .match(/<tr>.*?<\/tr>/g)
    .map((row) => [...row.matchAll(/<t[hd][^>]*>(.*?)<\/t[hd]>/g)].map(([, cell]) => cell));
  return rows.map((cells) => cells[head.indexOf(heading)]);
}

const threeDigits = (value) => String(Number(value.toPrecision(3))).replace('-', '−');
const ascending = (values) => Float64Array.from(values).sort();
const NO_UNDERLAY = { bgImg: null };

it('formats numbers', () => {
  expect([1234.6, -1200, 0.12345].map((value) => formatNumber(value))).toEqual(['1,235', '−1,200', '0.123']);
  expect([formatPercent(0.125), formatRange([8, 3, 5]), formatRange([2, 2])]).toEqual(['12.5%', '3 to 8', '2']);
  expect([formatCount(1, 'run'), formatCount(1200, 'voxel')]).toEqual(['1 run', '1,200 voxels']);
});

describe('maskers', () => {
  it("gives a mask's size and volume, the filter's band, and the volumes that were used", async () => {
    const affine = scaling([2, 3, 5]);
    const maskImg = image([4, 5, 3], (x) => Number(x > 0), affine);
    const masker = new voxlearn.NiftiMasker({ maskImg, highPass: 0.01, lowPass: 0.1, tr: 2 });
    const sampleMask = Array.from({ length: 57 }, (_, volume) => volume);
    await masker.fitTransform(image([4, 5, 3, 60], noise(3600), affine), { sampleMask });
    const report = await masker.generateReport(NO_UNDERLAY);
    // 45 voxels of 30 mm³.
    expect(headlineOf(report)).toEqual({
      Voxels: '45',
      'Voxel size': '2 × 3 × 5 mm',
      Volume: '1.35 cm³',
      'Samples of the latest call': '57',
    });
    expect(report.methods).toContain('band-pass filtered from 0.01 to 0.1 Hz (Butterworth filter of order 5');
  });

  it("gives each region's size, share, centre and coverage", async () => {
    // Four slabs of 4 × 2 voxels, of which the mask leaves 8, 4, 2 and 0.
    const labelsImg = image([4, 4, 2], (x) => x + 1);
    const maskImg = image([4, 4, 2], (x, y) => Number(y < [4, 2, 1, 0][x]));
    const masker = await new voxlearn.NiftiLabelsMasker({ labelsImg, maskImg }).fit();
    const report = await masker.generateReport(NO_UNDERLAY);
    expect(headlineOf(report)).toMatchObject({ Regions: '3', 'Regions lost': '1', 'Less than half covered': '1' });
    expect(columnOf(report, 'Coverage (%)')).toEqual(['100', '50', '25']);
    expect(columnOf(report, 'Share (%)')).toEqual(['57.1', '28.6', '14.3']);
    expect(columnOf(report, 'Volume (mm³)')).toEqual(['64', '32', '16']);
    expect(columnOf(report, 'y')).toEqual(['3', '1', '0']);
  });
});

it("gives the sizes of a parcellation's parcels", async () => {
  // Slabs 1, 2 and 6 voxels thick, each with its own signal.
  const signals = noise(30);
  const jitter = noise(360, 2);
  const run = image([9, 2, 2, 10], (x, y, z, t) => {
    return signals[3 * t + (x > 0) + (x > 2)] + 0.01 * jitter[x + 9 * y + 18 * z + 36 * t];
  });
  const options = { mask: image([9, 2, 2], () => 1), method: 'ward', nParcels: 3, smoothingFwhm: null };
  const report = await (await new voxlearn.Parcellations(options).fit(run)).generateReport(NO_UNDERLAY);
  expect(headlineOf(report)).toMatchObject({ Parcels: '3', Voxels: '36', 'Median size': '8', Sizes: '4 to 24' });
});

describe('connectomes', () => {
  it('counts the edges that are not 0', async () => {
    // The first two columns have a covariance of 1, and the third is orthogonal to both.
    const series = [
      [1, 2, 1],
      [1, 0, -1],
      [-1, 0, -1],
      [-1, -2, 1],
    ];
    const measure = await new voxlearn.ConnectivityMeasure({ covEstimator: 'empirical' }).fit([series, series]);
    const report = await measure.generateReport();
    expect(headlineOf(report)).toMatchObject({ Regions: '3', Subjects: '2', 'Non-zero edges': '33.3%' });
    expect(columnOf(report, 'Covariance')).toEqual(['1']);
  });

  it('gives the median shrinkage', async () => {
    const subjects = [1, 2, 3].map((seed) => {
      const series = noiseMatrix(20 * seed, 3, seed);
      return series.setColumn(0, series.sum('row'));
    });
    const measure = await new voxlearn.ConnectivityMeasure().fit(subjects);
    expect(headlineOf(await measure.generateReport())['Median shrinkage']).toBe(
      threeDigits(ascending(measure.shrinkage_)[1]),
    );
  });
});

describe('the GLM', () => {
  // In the mask, 20 voxels: two blobs with a large mean, and the rest with a mean of 0. Outside it, 20 more.
  const isActive = (x, y) => y < 2 && (x === 1 || x === 2 || x === 7);
  const maps = image([10, 4, 1, 12], (x, y, _, map) => (-1) ** map + (isActive(x, y) ? 4 + x + y : 0));
  const maskImg = image([10, 4, 1], (_, y) => Number(y < 2));
  const fitted = () => new voxlearn.SecondLevelModel({ maskImg }).fit(maps);

  it("gives the degrees of freedom and the clusters, at Bonferroni's threshold for the voxels of the mask", async () => {
    const atlas = image([10, 4, 1], (x, y) => (x === 1 && y === 0 ? 1 : 2));
    const options = { heightControl: 'bonferroni', alpha: 0.02, atlas, ...NO_UNDERLAY };
    const report = await (await fitted()).generateReport(options);
    expect(headlineOf(report)).toEqual({
      Maps: '12',
      Regressors: '1',
      'Degrees of freedom': '11',
      Voxels: '20',
      Clusters: '2',
    });
    // 0.02 / 20 is p = 0.001, whose z is 3.090.
    expect(String(report)).toContain('Where z &gt; 3.09.');
    expect(columnOf(report, 'Size (mm³)')).toEqual(['16', '32']);
    expect(columnOf(report, 'Overlap (%)')).toEqual(['100', '75']);
  });

  it('thresholds at z = 3.09 without a height control', async () => {
    const report = await (await fitted()).generateReport({ heightControl: null, ...NO_UNDERLAY });
    expect(String(report)).toContain('Where z &gt; 3.09.');
    expect(report.methods).toContain('thresholded at z = 3.09 (one-sided)');
  });

  it("gives each run's volumes, regressors and degrees of freedom", async () => {
    const designMatrices = [20, 30].map((volumes) => Object.assign(noiseMatrix(volumes, 3), { names: [...'abc'] }));
    const runs = [20, 30].map((volumes) =>
      image(
        [2, 2, 2, volumes],
        noise(8 * volumes).map((value) => 100 + value),
      ),
    );
    const model = await new voxlearn.FirstLevelModel({ maskImg: false }).fit(runs, { designMatrices });
    const report = await model.generateReport(NO_UNDERLAY);
    expect(headlineOf(report)).toMatchObject({ Runs: '2', Regressors: '3', 'Degrees of freedom': '17 to 27' });
    expect(report.methods).toContain('with 3 regressors was fitted to each of 2 runs of 20 to 30 volumes');
  });
});

describe('maps of scores', () => {
  const mask = image([3, 3, 3], () => 1);
  const bold = image([3, 3, 3, 30], noise(810, 15));

  it("gives an encoder's best and median R²", async () => {
    const encoder = await new voxlearn.VoxelwiseEncoder({ mask, cv: 3 }).fit(bold, noiseMatrix(30, 2));
    const report = await encoder.generateReport(NO_UNDERLAY);
    const scores = ascending(encoder.r2_);
    expect(headlineOf(report)).toEqual({
      Features: '2',
      Models: '27',
      'R², best': threeDigits(scores[26]),
      'R², median': threeDigits(scores[13]),
    });
    expect(report.methods).toContain('predictions of 3 folds');
  });

  it('tests a searchlight only if its permutations can reach alpha', async () => {
    const y = Array.from({ length: 30 }, (_, sample) => sample % 2);
    const options = { maskImg: mask, estimator: 'gaussian_nb', cv: 3, nPermutations: 19 };
    const light = await new voxlearn.SearchLight(options).fit(bold, y);
    // The smallest p-value of 19 permutations is 1 / 20.
    expect((await light.generateReport(NO_UNDERLAY)).methods).toMatch(
      new RegExp(`held at 0.05 .* 19 permutations .* a threshold of ${threeDigits(light.threshold(0.05))}\\.`),
    );
    const strict = await light.generateReport({ alpha: 0.01, ...NO_UNDERLAY });
    expect(String(strict)).toContain('Colours start at chance, 0.5,');
    expect(String(strict)).toContain('set nPermutations to 99 or more');
    expect(headlineOf(strict)).not.toHaveProperty('Significant');
  });
});

it('correlates each held-out subject with the mean of the others', async () => {
  // u and v are orthogonal. Against the others, u has r = 1 / √2 twice, and v has r = 0: the mean is 0.471.
  const u = [[1], [1], [-1], [-1]];
  const v = [[1], [-1], [1], [-1]];
  const group = await new voxlearn.GroupAlignment({ method: 'identity' }).fit({ a: u, b: u, c: u });
  expect(headlineOf(await group.generateReport({ heldOut: [u, u, v] }))).toMatchObject({
    Subjects: '3',
    'Correlation before': '0.471',
    'Correlation after': '0.471',
  });
});
