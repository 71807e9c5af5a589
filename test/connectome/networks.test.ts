import { describe, expect, it } from 'vitest';
import {
  CiftiImage,
  compareEdges,
  correlateEdges,
  indexImg,
  Matrix,
  networkMeans,
  NiftiMasker,
  NiftiSpheresMasker,
  seedToVoxel,
  SurfaceImage,
  symMatrixToVec,
  threadExecutor,
} from '../../src/index.js';
import { pearson } from '../../src/stats/ranks.js';
import { withNames } from '../support/cohorts.js';
import { expectClose, image, noise, noiseMatrix, recorded, warnings } from '../support/index.js';
import { head, onRings } from '../support/shapes.js';

const peer = recorded('edges');

function symmetric(size, seed, effect = 0) {
  const half = noiseMatrix(size, size, seed);
  const valueAt = (row, column) =>
    half.get(row, column) + half.get(column, row) + effect * Number(row < 3 && column < 3);
  return new Matrix(
    size,
    size,
    half.data.map((_, at) => valueAt(Math.floor(at / size), at % size)),
  );
}

const groups = Array.from({ length: 16 }, (_, subject) => (subject < 8 ? 'control' : 'patient'));
const matrices = groups.map((group, subject) => symmetric(9, subject + 1, group === 'patient' ? 1.5 : 0));
const nbs = { correction: 'nbs', threshold: 2, nPermutations: 200 };

describe('the network-based statistic', () => {
  it.each(['two-sided', 'greater'])("finds bctpy's component and its p-value, %s", async (alternative) => {
    const { p, edges } = peer.components[alternative];
    const found = await compareEdges(matrices, groups, { ...nbs, alternative, nPermutations: 3000 });
    expect(found.components[0].edges).toEqual(edges);
    expect(Math.abs(found.components[0].pValue - p)).toBeLessThan(4 * Math.sqrt((2 * p * (1 - p)) / 3000));
    const inComponents = found.components.flatMap((component) => component.edges);
    found.correctedPValues.forEach((value, edge) => {
      if (edges.includes(edge)) expect(value).toBe(found.components[0].pValue);
      else if (!inComponents.includes(edge)) expect(value).toBe(1);
    });
    expect(warnings()).toEqual([]);
  });

  it('finds by intensity a strong edge that is too small by extent', async () => {
    const cohort = noiseMatrix(16, 36, 30);
    for (let subject = 8; subject < 16; subject++) cohort.set(subject, 35, cohort.get(subject, 35) + 6);
    const options = { ...nbs, threshold: 3, nRegions: 9 };
    expect((await compareEdges(cohort, groups, options)).significant).toEqual([]);
    const { significant, components, stat } = await compareEdges(cohort, groups, { ...options, measure: 'intensity' });
    expect(significant[0].regions).toEqual([8, 7]);
    expectClose(
      components[0].intensity,
      components[0].edges.reduce((total, edge) => total + Math.abs(stat[edge]) - 3, 0),
    );
  });

  it('has a null whose components are there just when the largest statistic passes, for t and for F', async () => {
    for (const labels of [groups, groups.map((_, subject) => 'abc'[subject % 3])]) {
      const options = { nPermutations: 100, covariates: { age: noise(16, 5) } };
      const largest = await compareEdges(matrices, labels, { ...options, correction: 'max_statistic' });
      const sizes = await compareEdges(matrices, labels, { ...nbs, ...options, threshold: labels === groups ? 3 : 6 });
      const passes = Array.from(largest.nullDistribution, (stat) => stat > (labels === groups ? 3 : 6));
      expect(Array.from(sizes.nullDistribution, Boolean)).toEqual(passes);
      expect(new Set(passes).size).toBe(2);
    }
  });

  it('takes vectors with names or with nRegions, skips missing edges, and gives the same on threads', async () => {
    const expected = await compareEdges(matrices, groups, nbs);
    const named = symMatrixToVec(matrices.map((matrix) => withNames(matrix.clone(), 'abcdefghi')));
    const plain = symMatrixToVec(matrices, { discardDiagonal: true });
    expectClose((await compareEdges(named, groups, nbs)).nullDistribution, expected.nullDistribution, 0);
    expect(await compareEdges(matrices, groups, { ...nbs, executor: threadExecutor() })).toEqual(expected);
    expect((await compareEdges(plain, groups, { ...nbs, nRegions: 9 })).components).toEqual(expected.components);
    await expect(compareEdges(plain, groups, nbs)).rejects.toThrow('or set nRegions');
    await expect(compareEdges(plain, groups, { ...nbs, nRegions: 7 })).rejects.toThrow('But the connectomes have 36');
    const [first, ...others] = expected.components[0].edges;
    const gapped = await compareEdges(plain.set(0, first, NaN), groups, { ...nbs, nRegions: 9 });
    expect(gapped.components[0].edges).toEqual(others);
  });

  it('needs a threshold that is a statistic', async () => {
    await expect(compareEdges(matrices, groups, { correction: 'nbs' })).rejects.toThrow('Set threshold');
    await expect(compareEdges(matrices, groups, { ...nbs, threshold: -3 })).rejects.toThrow('threshold is -3');
    await expect(compareEdges(matrices, groups, { ...nbs, nPermutations: 10 })).rejects.toThrow('19 or more');
    await compareEdges(matrices, groups, { ...nbs, threshold: 0.001 });
    await compareEdges(matrices, groups, { threshold: 3 });
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('for p < 0.001, give 4.14')]);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toHaveLength(1);
  });

  it.each(['extent', 'intensity'])(
    'holds its false-positive rate by %s, beside a covariate with an effect',
    async (measure) => {
      let errors = 0;
      for (let study = 0; study < 150; study++) {
        const age = noise(16, 1000 + study).map((value, subject) => value + Number(subject < 8));
        const X = noiseMatrix(16, 45, study + 1).addColumnVector(age);
        const options = { ...nbs, measure, nRegions: 10, nPermutations: 39, alpha: 0.2, randomState: study };
        errors += Math.sign((await compareEdges(X, groups, { ...options, covariates: { age } })).significant.length);
      }
      // 30 are expected, with a standard deviation of 5. Ties make the extent err less.
      expect(errors).toBeLessThan(43);
      expect(errors).toBeGreaterThan(measure === 'extent' ? 8 : 17);
    },
  );
});

describe('correlateEdges', () => {
  const X = noiseMatrix(24, 30, 2);
  const age = noise(24, 3);
  const covariates = { motion: noise(24, 4) };

  it("gives SciPy's slopes, p-values and partial correlations", async () => {
    const { effect, pValues } = await correlateEdges(X, age);
    expectClose(
      Array.from(effect, (slope, edge) => [slope, pValues[edge]]),
      peer.slopes,
    );
    expectClose((await correlateEdges(X, age, { covariates })).r, peer.partial);
    const tied = age.map((value) => Number(value.toFixed(1)));
    expectClose((await correlateEdges(X, tied, { covariates, method: 'spearman' })).r, peer.ranked);
  });

  it('is the comparison of two groups for a variable of 0 and 1', async () => {
    const { r, ...found } = await correlateEdges(
      matrices,
      groups.map((group) => Number(group === 'patient')),
      nbs,
    );
    expect(found).toEqual({ ...(await compareEdges(matrices, groups, nbs)), groups: [] });
    expect(r).toHaveLength(36);
  });

  it('refuses a variable that is missing, constant, text, too short or a covariate', async () => {
    await expect(correlateEdges(X, age.with(5, NaN))).rejects.toThrow('variable is NaN for subject 5');
    await expect(correlateEdges(X, [...age].with(2, null))).rejects.toThrow('variable is null for subject 2');
    await expect(correlateEdges(X, new Float64Array(24))).rejects.toThrow('0 for every subject');
    await expect(correlateEdges(matrices, groups)).rejects.toThrow('use compareEdges');
    await expect(correlateEdges(X, age.slice(1))).rejects.toThrow('23');
    await expect(correlateEdges(X, age, { covariates: { age } })).rejects.toThrow('not estimable');
  });
});

describe('networkMeans', () => {
  const matrix = [
    [1, 0.1, 0.5, 0.2, 0.9],
    [0.1, 1, 0.3, 0.8, 0.9],
    [0.5, 0.3, 1, 0.4, 0.9],
    [0.2, 0.8, 0.4, 1, 0.9],
    [0.9, 0.9, 0.9, 0.9, 1],
  ];
  const networks = ['visual', 'default', 'visual', 'default', null];

  it('averages within and between, without the diagonal', async () => {
    const means = await networkMeans(matrix, networks);
    expectClose(means, [0.5, 0.25, 0.25, 0.8]);
    expect(means.names).toEqual(['visual', 'default']);
    expectClose((await networkMeans([matrix], networks, { fisherZ: true }))[0].diag(), [0.5, 0.8].map(Math.atanh));
    const vectors = await networkMeans([matrix, matrix], networks, { vectorize: true });
    expectClose(vectors, [0.5, 0.25, 0.8, 0.5, 0.25, 0.8]);
    expect(vectors.names).toEqual(['visual ~ visual', 'default ~ visual', 'default ~ default']);
  });

  it("finds named regions in an atlas's table, which may have more", async () => {
    const lut = [...'zedcba'].map((name, row) => ({ name, network: ['other', ...networks.toReversed()][row] }));
    const named = withNames(Matrix.from(matrix), 'abcde');
    expect(await networkMeans(named, lut)).toEqual(await networkMeans(matrix, networks));
    await expect(networkMeans(named, lut.slice(0, 5))).rejects.toThrow("no row for the region 'a'");
  });

  it('leaves a missing region out, and refuses networks that do not fit', async () => {
    const gapped = matrix.map((row, at) => row.map((value, column) => (at === 0 || column === 0 ? NaN : value)));
    expectClose(await networkMeans(gapped, networks), [NaN, 0.35, 0.35, 0.8]);
    await expect(networkMeans(matrix, networks.slice(1))).rejects.toThrow(
      '4 names, but the connectomes have 5 regions',
    );
    await expect(networkMeans(matrix, networks.with(0, 'Visual'))).rejects.toThrow('differ only in how they are typed');
  });
});

describe('seedToVoxel', () => {
  const bold = head();
  const mask = image([13, 13, 11], (x, y, z) => Number(Math.hypot(x - 6, y - 6, z - 5) < 4), bold.affine);
  const seeds = [
    [24, 24, 20],
    [20, 28, 20],
  ];

  it('correlates seeds and voxels that are cleaned alike', async () => {
    const cleaning = { confounds: noiseMatrix(12, 2, 5), sampleMask: [0, 1, 2, 3, 5, 6, 7, 8, 9, 11] };
    const masker = new NiftiMasker({ maskImg: mask, detrend: true, smoothingFwhm: 5 });
    const voxels = await masker.fitTransform(bold, cleaning);
    const spheres = new NiftiSpheresMasker({ seeds, radius: 8, allowOverlap: true, maskImg: mask, detrend: true });
    const signals = await spheres.fitTransform(bold, cleaning);
    const expected = [0, 1].map((seed) =>
      Array.from({ length: voxels.columns }, (_, voxel) =>
        Math.atanh(pearson(signals.getColumn(seed), voxels.getColumn(voxel))),
      ),
    );
    const options = { mask, detrend: true, smoothingFwhm: 5, fisherZ: true, ...cleaning };
    expectClose(await seedToVoxel(bold, seeds, options), masker.inverseTransform(expected), 1e-6);
    const single = await seedToVoxel(bold, seeds[1], options);
    expect(single.shape).toEqual([13, 13, 11]);
    expectClose(single, masker.inverseTransform(expected[1]), 1e-6);
    expect(warnings()).toEqual([]);
  });

  it('takes a mask as the seed, several subjects, and surfaces', async () => {
    const voxel = image([13, 13, 11], (x, y, z) => Number(x === 6 && y === 6 && z === 5), bold.affine);
    const runs = [bold, head({ seed: 2 })];
    const maps = await seedToVoxel(runs, voxel, { mask, fisherZ: true });
    expectClose(maps, await seedToVoxel(runs, seeds[0], { mask, radius: 0, fisherZ: true }), 1e-6);
    expect(maps[1].data.every(Number.isFinite)).toBe(true);
    const values = noiseMatrix(96, 10);
    const map = await seedToVoxel(onRings(values), onRings(new Matrix(96, 1).set(3, 0, 1)));
    expect(map).toBeInstanceOf(SurfaceImage);
    expectClose(map.data.left.get(7, 0), pearson(values.getRow(3), values.getRow(7)), 1e-6);
  });

  it('gives CIFTI a map for each label of the seeds', async () => {
    const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 1, 3, 4], vertexCount: 5 }];
    const data = noiseMatrix(10, 4);
    const run = new CiftiImage({ brainModels, data });
    const maps = await seedToVoxel(run, new CiftiImage({ brainModels, data: [[0, 7, 0, 2]] }));
    const expected = [3, 1].map((seed) => [0, 1, 2, 3].map((at) => pearson(data.getColumn(seed), data.getColumn(at))));
    expectClose(maps.data, expected, 1e-6);
    await expect(seedToVoxel(run, seeds)).rejects.toThrow('Coordinates need volumes');
  });

  it('refuses a seed without signal, and single volumes', async () => {
    const flat = image(bold.shape, (x, y, z, t) => (x > 6 ? t * y : 5), bold.affine);
    await expect(seedToVoxel(flat, [16, 24, 20], { mask, radius: 4 })).rejects.toThrow(/Seed 0 .* has no signal/);
    await expect(seedToVoxel([await indexImg(bold, 0)], seeds)).rejects.toThrow('too few to correlate');
    await expect(seedToVoxel(bold, mask, { radius: 4 })).rejects.toThrow('radius is for coordinates');
  });
});
