import { describe, expect, it } from 'vitest';
import { indexPoints, nearestPoint } from '../../src/connectome/gradients/nearest-point.js';
import { randomRotation } from '../../src/connectome/gradients/spins.js';
import { argmax, dot, mean } from '../../src/core/arrays.js';
import { Monitor } from '../../src/core/monitor.js';
import { CiftiImage, GradientMaps, Matrix, multiply, Random, spinTest, threadExecutor } from '../../src/index.js';
import { largestEigen } from '../../src/linalg/krylov.js';
import { midranks, pearson } from '../../src/stats/ranks.js';
import { expectClose, noise, noiseMatrix, recorded, warnings } from '../support/index.js';

const peer = recorded('edges').gradients;
const profiles = noiseMatrix(14, 20, 4);
const maps = (options = {}) => new GradientMaps({ nComponents: 3, sparsity: 0.5, ...options });

/** Regions along a line, each connected with those near it. */
const chain = (size, seed = 1) =>
  new Matrix(
    size,
    size,
    noise(size * size, seed).map(
      (jitter, at) => 0.02 * jitter + Math.exp(-Math.abs(Math.floor(at / size) - (at % size)) / 8),
    ),
  );

describe('GradientMaps', () => {
  it.each(
    Object.entries({
      default: {},
      cosine: { kernel: 'cosine', alpha: 1, diffusionTime: 2 },
      pearson: { kernel: 'pearson' },
      spearman: { kernel: 'spearman' },
      gaussian: { kernel: 'gaussian' },
      le: { approach: 'le' },
      pca: { approach: 'pca' },
    }),
  )('embeds as NumPy and scikit-learn do: %s', async (name, options) => {
    expectClose((await maps(options).fit(profiles)).gradients_, peer[name], 1e-6);
  });

  it("rotates onto a reference as SciPy does, and brings subjects' axes together", async () => {
    const reference = noiseMatrix(14, 3, 5);
    const fitted = await maps().fit(profiles, { reference });
    expectClose(fitted.aligned_, peer.rotated, 1e-6);
    expectClose(await fitted.transform(profiles), peer.rotated, 1e-6);
    const subjects = [1, 2, 3, 4, 5, 6].map((seed) => chain(40, seed));
    const agreement = ([first, ...others]) =>
      Math.min(...others.map((own) => pearson(own.getColumn(0), first.getColumn(0))));
    for (const alignment of ['procrustes', 'joint'])
      expect(agreement((await maps({ alignment }).fit(subjects)).aligned_)).toBeGreaterThan(0.99);
    const unaligned = await maps().fit(subjects);
    expect(agreement(unaligned.gradients_)).toBeLessThan(-0.9);
    expect(unaligned.aligned_).toBeNull();
  });

  it('takes an infinite diagonal for the strongest connection', async () => {
    const matrix = chain(30);
    const { gradients_ } = await maps().fit(Matrix.from(matrix).add(Matrix.eye(30, 30, Infinity)));
    expect(Math.abs(pearson(gradients_.getColumn(0), [...Array(30).keys()]))).toBeGreaterThan(0.95);
  });

  it('refuses a sparsity that leaves each region a single entry', async () => {
    await expect(maps({ sparsity: 0.9 }).fit(chain(17))).rejects.toThrow('keeps only 1 of the 17 entries');
    expect((await maps().fit(chain(17))).gradients_.rows).toBe(17);
  });

  it('refuses a disconnected graph, too many components and unlike subjects', async () => {
    const blocks = chain(20);
    blocks.data.set(blocks.data.map((value, at) => (at < 240 === at % 20 < 12 ? value : 0)));
    await expect(maps().fit(blocks)).rejects.toThrow(
      /disconnected: it falls into 2 pieces, of 12, 8 .* regions 12, 13/,
    );
    await expect(maps({ kernel: 'cosine', sparsity: 0.7 }).fit(blocks.clone().add(0.01))).rejects.toThrow(
      'affinity graph of X is disconnected',
    );
    await expect(maps().fit(profiles.clone().setRow(4, new Array(20).fill(0)))).rejects.toThrow(
      'has the regions 4 (from 0)',
    );
    await expect(maps({ nComponents: 14 }).fit(profiles)).rejects.toThrow(
      'nComponents is 14, but 14 regions hold at most 13',
    );
    await expect(maps().fit([profiles, blocks])).rejects.toThrow('X[1] is 20 × 20, against 14 × 20');
    await expect(maps().fit(profiles, { reference: noiseMatrix(14, 2) })).rejects.toThrow('reference is 14 × 2');
    await expect(maps().fit(profiles.clone().set(1, 2, NaN))).rejects.toThrow('NaN');
  });

  it('finds the leading eigenvectors of a large matrix by iteration', async () => {
    // A path's Laplacian has cosines for eigenvectors.
    const size = 810;
    const cosines = new Matrix(
      40,
      size,
      new Float64Array(40 * size).map(
        (_, at) => Math.sqrt(2 / size) * Math.cos((Math.PI * (1 + Math.floor(at / size)) * ((at % size) + 0.5)) / size),
      ),
    );
    const spectrum = Array.from({ length: 40 }, (_, rank) => 0.97 ** rank);
    const matrix = multiply(cosines, cosines.clone().mulColumnVector(spectrum), { transposeA: true });
    const { values, vectors } = await largestEigen(matrix.add(Matrix.eye(size)), 3, new Monitor());
    expectClose(
      values,
      spectrum.slice(0, 3).map((value) => value + 1),
      1e-10,
    );
    expectClose(
      [0, 1, 2].map((rank) => Math.abs(dot(vectors.getRow(rank), cosines.getRow(rank)))),
      [1, 1, 1],
      1e-10,
    );
  });
});

/** Evenly spread points on the unit sphere. */
const spiral = (count) =>
  Array.from({ length: count }, (_, point) => {
    const z = 1 - (2 * point + 1) / count;
    return [Math.sqrt(1 - z * z) * Math.cos(2.39996 * point), Math.sqrt(1 - z * z) * Math.sin(2.39996 * point), z];
  });

describe('spinTest', () => {
  const left = spiral(150);
  const sphere = { left, right: left.map(([x, y, z]) => [-x, y, z]) };

  /** A smooth random map, which the hemispheres mirror. */
  function smooth(seed) {
    const random = new Random(seed, 'map');
    const waves = Array.from({ length: 6 }, () => [0, 1, 2, 3].map(() => 1.5 * random.normal()));
    const half = left.map((point) =>
      waves.reduce((total, wave) => total + Math.cos(dot(point, wave) + 9 * wave[3]), 0),
    );
    return [...half, ...half];
  }

  it('finds the truly nearest point, also among few and uneven ones', () => {
    for (const points of [spiral(700), spiral(300).slice(0, 40), spiral(2)]) {
      const index = indexPoints(Float64Array.from(points.flat()));
      const queries = [...spiral(501).map(([x, y, z]) => [y, z, x]), [1, 0, 0], [Math.SQRT1_2, -Math.SQRT1_2, 0]];
      expect(queries.map((query) => nearestPoint(index, ...query))).toEqual(
        queries.map((query) => argmax(points.map((point) => dot(point, query)))),
      );
    }
  });

  it('ranks the points that both maps have, and turns the hemispheres as mirror images', async () => {
    const a = smooth(1).map((value, point) => (point % 150 < 20 ? null : Math.round(2 * value)));
    const b = smooth(2);
    const both = await spinTest(a, b, { sphere, nPermutations: 30 });
    const known = (values) => midranks(values.filter((_, point) => a[point] !== null));
    expectClose(both.r, pearson(known(a), known(b)));
    expect(both.nPoints).toBe(260);
    const one = await spinTest({ left: a.slice(0, 150) }, b.slice(0, 150), { sphere: { left }, nPermutations: 30 });
    expectClose(both.nullDistribution, one.nullDistribution);
    const stretched = await spinTest(a, b.map(Math.exp), { sphere, nPermutations: 30, executor: threadExecutor() });
    expect(stretched).toEqual(both);
    expect(warnings()).toEqual([]);
  });

  it('draws rotations uniformly', () => {
    const rotations = Array.from(
      { length: 2000 },
      (_, draw) => new Matrix(3, 3, randomRotation(new Random(0, 'spin', draw))),
    );
    expectClose(multiply(rotations[0], rotations[0], { transposeB: true }), Matrix.eye(3), 1e-12);
    // The trace of a uniform rotation has a mean of 0 and a variance of 1.
    const traces = rotations.map((rotation) => rotation.trace());
    expect(Math.abs(mean(traces))).toBeLessThan(0.07);
    expect(Math.abs(dot(traces, traces) / 2000 - 1)).toBeLessThan(0.1);
  });

  it('finds a real relation, in its own direction', async () => {
    const pValue = async (alternative) =>
      (
        await spinTest(
          smooth(1),
          smooth(1).map((value) => -value),
          { sphere, alternative, nPermutations: 99, randomState: 1 },
        )
      ).pValue;
    expect([await pValue('two-sided'), await pValue('less'), await pValue('greater')]).toEqual([0.01, 0.01, 1]);
  });

  it('holds its false-positive rate on smooth maps, where independent points would not', async () => {
    let errors = 0;
    let naiveErrors = 0;
    for (let study = 0; study < 150; study++) {
      const { r, pValue } = await spinTest(smooth(2 * study), smooth(2 * study + 1), {
        sphere,
        nPermutations: 19,
        randomState: study,
      });
      errors += Number(pValue <= 0.2);
      naiveErrors += Number(Math.abs(r) * Math.sqrt(300) > 1.28);
    }
    // 30 are expected, with a standard deviation of 5.
    expect(errors).toBeGreaterThan(17);
    expect(errors).toBeLessThan(43);
    expect(naiveErrors).toBeGreaterThan(100);
  });

  it("spins parcels by their centroids, in the order of the atlas's labels", async () => {
    const centres = spiral(12);
    const parcel = left.map((point) => argmax(centres.map((centre) => dot(centre, point))));
    const centroids = (points) =>
      centres.map((_, label) => {
        const total = [0, 1, 2].map((axis) =>
          points.reduce((sum, point, vertex) => sum + (parcel[vertex] === label ? point[axis] : 0), 0),
        );
        return total.map((part) => part / Math.hypot(...total));
      });
    const [a, b] = [1, 2].map((seed) => noise(24, seed));
    const options = { nPermutations: 20, method: 'pearson' };
    const expected = await spinTest(a, b, {
      ...options,
      sphere: { left: centroids(left), right: centroids(sphere.right) },
    });
    const test = async (parcellation, order = (values) => values) =>
      expectClose(
        (await spinTest(order(a), order(b), { ...options, sphere, parcellation })).nullDistribution,
        expected.nullDistribution,
      );
    const from = (first) => parcel.map((label) => label + first);
    await test({ left: from(1), right: from(1) });
    await test([...from(13), ...from(1)], (values) => [...values.slice(12), ...values.slice(0, 12)]);
    const brainModels = ['LEFT', 'RIGHT'].map((side) => ({
      structure: `CIFTI_STRUCTURE_CORTEX_${side}`,
      vertices: [...left.keys()],
      vertexCount: 150,
    }));
    await test(new CiftiImage({ brainModels, data: [[...from(1), ...from(13)]] }));
    await expect(spinTest(a, b, { sphere })).rejects.toThrow('for a value per parcel, set parcellation');
  });

  it('refuses a mesh that is no sphere and maps without a correlation, and warns of a wall of zeros', async () => {
    const [a, b] = [1, 2].map(smooth);
    const egg = { coordinates: left.map(([x, y, z]) => [x, 1.2 * y, z]), faces: [[0, 1, 2]] };
    await expect(spinTest(a, b, { sphere: { left, right: egg } })).rejects.toThrow('sphere.right is not a sphere');
    await expect(spinTest(a, b)).rejects.toThrow('Set sphere');
    await expect(
      spinTest(
        a,
        b.map(() => 1),
        { sphere },
      ),
    ).rejects.toThrow('b is constant');
    await expect(spinTest(a.with(3, Infinity), b, { sphere })).rejects.toThrow('a[3] is Infinity');
    await expect(spinTest(noiseMatrix(300, 3), b, { sphere })).rejects.toThrow('several maps');
    const shifted = { left, right: sphere.right.map(([x, y, z]) => [100 * x + 120, 100 * y, 100 * z]) };
    await spinTest(a.fill(0, 0, 30), b.fill(0, 0, 30), { sphere: shifted, nPermutations: 5 });
    expect(warnings()).toEqual(['VOXLEARN_MISLEADING_SCORE']);
  });
});
