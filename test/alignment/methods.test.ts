import fc from 'fast-check';
import { QrDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import {
  DataError,
  DetSRM,
  DiagonalAlignment,
  Identity,
  LeaveOneGroupOut,
  Matrix,
  multiply,
  OptimalTransport,
  PermutationAlignment,
  Procrustes,
  RidgeAlignment,
  SparseUOT,
} from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, scaling, warnings } from '../support/index.js';
import { columnsOf, mapped, shuffledWithin, single, viewer } from '../support/viewers.js';

const peer = recorded('alignment');
const METHODS = [
  Identity,
  Procrustes,
  RidgeAlignment,
  OptimalTransport,
  SparseUOT,
  PermutationAlignment,
  DiagonalAlignment,
  DetSRM,
];
const ones = (columns) => new Matrix(1, columns, new Float64Array(columns).fill(1));
const rotation = (size, seed) =>
  Matrix.from(new QrDecomposition(noiseMatrix(size, size, seed).to2DArray()).orthogonalMatrix);

describe.each([
  ['tall', 30, 9, 'float64', 1e-7],
  ['wide', 13, 21, 'float64', 1e-7],
  ['tall', 30, 9, 'float32', 1e-4],
  ['wide', 13, 21, 'float32', 1e-4],
])('beside the peers, %s (%i × %i) in %s', (shape, samples, voxels, precision, tolerance) => {
  const typed = precision === 'float32' ? single : (matrix) => matrix;
  const [source, target, fresh] = [
    viewer(samples, voxels, 1),
    viewer(samples, voxels, 2),
    noiseMatrix(2, voxels, 9),
  ].map(typed);
  const expected = peer[shape];
  const aligned = async (method, to = target) => (await method.fit(source, to)).transform(fresh);

  it('Procrustes', async () => {
    expectClose(await aligned(new Procrustes()), expected.procrustes, tolerance);
    expectClose(await aligned(new Procrustes({ scaling: false })), expected.unscaled, tolerance);
    expect((await aligned(new Procrustes())).data).toBeInstanceOf(source.data.constructor);
  });

  it('Procrustes on raw signals, whose mean dwarfs their changes', async () => {
    const [from, to] = [source, target].map((matrix) => mapped(matrix, (value) => 1000 + 10 * value));
    expectClose(await (await new Procrustes().fit(from, to)).transform(fresh), expected.raw, 10 * tolerance);
  });

  it('ridge, by folds, by runs and leaving one out', async () => {
    const groups = Array.from({ length: samples }, (_, sample) => sample % 3);
    for (const [name, options] of Object.entries({ ridge: {}, ridgeByRun: { cv: new LeaveOneGroupOut(), groups } })) {
      const ridge = new RidgeAlignment({ alphas: peer.alphas, ...options });
      expectClose(await aligned(ridge), expected[name].aligned, tolerance);
      expect(ridge.alpha_).toBe(expected[name].alpha);
      expectClose(
        Matrix.from(multiply(fresh, ridge.weights_)).addRowVector([...ridge.intercept_]),
        expected[name].aligned,
        tolerance,
      );
    }
    expect((await new RidgeAlignment({ alphas: peer.alphas, cv: null }).fit(source, target)).alpha_).toBe(
      expected.leftOutAlpha,
    );
  });

  it.each(Object.keys(expected.transport))('transport at reg %s', async (reg) => {
    expectClose(
      await aligned(new OptimalTransport({ reg: Number(reg) })),
      expected.transport[reg],
      Math.max(tolerance, 2e-5),
    );
    expect(warnings()).toEqual([]);
  });

  // POT does not converge here in 200,000 steps, so the plan is held to the conditions that define it.
  it.each([0.01, 0.002])('transport at reg %d is optimal', async (reg) => {
    const { weights_ } = await new OptimalTransport({ reg }).fit(source, target);
    expectClose(weights_.sum('row'), ones(voxels), 2e-5);
    const signals = [source, target].map((matrix) => matrix.transpose().to2DArray());
    const costs = Matrix.from(
      signals[0].map((a) => signals[1].map((b) => Math.hypot(...a.map((value, sample) => value - b[sample])) ** 2)),
    );
    const unit = reg * costs.max();
    const potential = (from, to) =>
      weights_.get(from, to) > 1e-9 ? Math.log(weights_.get(from, to)) + costs.get(from, to) / unit : NaN;
    const indices = [...Array(voxels).keys()];
    const spreads = indices
      .flatMap((a) =>
        indices
          .slice(0, a)
          .map((b) => indices.map((to) => potential(a, to) - potential(b, to)).filter(Number.isFinite)),
      )
      .filter(({ length }) => length > 1)
      .map((gaps) => Math.max(...gaps) - Math.min(...gaps));
    expect(spreads.length).toBeGreaterThan(0);
    expect(Math.max(...spreads)).toBeLessThan(10 * tolerance);
  });

  it.each([1e-5, 1e-9, 1e-12])('transport at reg %d is the best matching', async (reg) => {
    const { weights_ } = await new OptimalTransport({ reg }).fit(source, target);
    expectClose(
      expected.exactTransport.map((to, from) => weights_.get(from, to)),
      ones(voxels),
      0.01,
    );
    expect(warnings()).toEqual([]);
  });

  it.each(expected.sparse)('SparseUOT at reg $reg and rho $rho', async ({ reg, rho, full, banded }) => {
    const options = { reg, rho: rho ?? Infinity, tol: 1e-10 };
    const indices = [...Array(voxels).keys()];
    const band = indices.map((a) => indices.map((b) => Number(Math.abs(a - b) <= 2)));
    const coordinates = indices.map((x) => [1.5 * x, 0, 0]);
    expectClose(await aligned(new SparseUOT(options)), full, tolerance);
    expectClose(
      await aligned(new SparseUOT({ ...options, sparsityMask: band.map((row) => row.map(() => 1)) })),
      full,
      tolerance,
    );
    expectClose(await aligned(new SparseUOT({ ...options, coordinates, radius: 100 })), full, tolerance);
    expectClose(await aligned(new SparseUOT({ ...options, sparsityMask: band })), banded, tolerance);
    expectClose(await aligned(new SparseUOT({ ...options, coordinates, radius: 3 })), banded, tolerance);
  });

  it('permutation, diagonal, and a given shared response', async () => {
    expect([...(await new PermutationAlignment().fit(source, target)).permutation_]).toEqual(expected.permutation);
    expectClose((await new DiagonalAlignment().fit(source, target)).scales_, expected.scales, tolerance);
    expectClose(await aligned(new DetSRM(), typed(columnsOf(target, [0, 1, 2, 3]))), expected.shared, tolerance);
  });
});

describe('what was planted', () => {
  const sizes = [fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 1000 })];

  it('a rotation and its scale', () =>
    fc.assert(
      fc.asyncProperty(...sizes, fc.constantFrom(1e-6, 0.5, 3, 1e6), async (voxels, seed, scale) => {
        const source = noiseMatrix(voxels + 5, voxels, seed);
        const planted = mapped(rotation(voxels, seed + 1), (value) => scale * value);
        const fitted = await new Procrustes().fit(source, multiply(source, planted));
        expectClose(fitted.weights_, planted);
        expectClose(fitted.scale_, scale);
      }),
    ));

  it('a rotation of few samples, kept as thin factors', async () => {
    const source = noiseMatrix(6, 20_000);
    const target = columnsOf(source, shuffledWithin(Array(20_000).fill(0), 3));
    const fitted = await new Procrustes().fit(source, target);
    expectClose(await fitted.transform(source), target);
    expect(fitted.toSaved().state.transformation.factors.map(({ rows, columns }) => [rows, columns])).toEqual([
      [20_000, 6],
      [6, 20_000],
    ]);
  });

  it('a rotation of samples that are centred or repeated', async () => {
    const rows = noiseMatrix(5, 12).to2DArray();
    const source = Matrix.from(Matrix.from([...rows, rows[0]]).center('column'));
    const target = multiply(source, rotation(12, 2));
    const fresh = noiseMatrix(1, 12, 7);
    const fitted = await new Procrustes().fit(source, target);
    expectClose(await fitted.transform(source), target, 1e-6);
    expect((await fitted.transform(fresh)).norm()).toBeLessThanOrEqual(fresh.norm());
  });

  it('a permutation', () =>
    fc.assert(
      fc.asyncProperty(...sizes, async (voxels, seed) => {
        const source = noiseMatrix(30, voxels, seed);
        const fresh = noiseMatrix(3, voxels);
        const order = shuffledWithin(Array(voxels).fill(0), seed);
        for (const method of [new PermutationAlignment(), new OptimalTransport(), new SparseUOT({ reg: 0.1 })])
          expectClose(
            await (await method.fit(source, columnsOf(source, order))).transform(fresh),
            columnsOf(fresh, order),
            1e-5,
          );
      }),
    ));

  it('a scaling of each voxel', async () => {
    const source = noiseMatrix(8, 5);
    const fitted = await new DiagonalAlignment().fit(
      source,
      mapped(source, (value, index) => value * ((index % 5) - 2)),
    );
    expectClose(fitted.scales_, [-2, -1, 0, 1, 2]);
  });

  it('a response that two subjects share', async () => {
    const bases = [2, 3].map((seed) => Matrix.from(rotation(12, seed).to2DArray().slice(0, 3)));
    const [known, fresh] = [noiseMatrix(20, 3), noiseMatrix(4, 3, 5)].map((response) =>
      bases.map((basis) => multiply(response, basis)),
    );
    expectClose(await (await new DetSRM({ nComponents: 3 }).fit(...known)).transform(fresh[0]), fresh[1], 1e-6);
  });
});

describe('transport', () => {
  it('keeps a map of ones at one, at any size and however early it stops', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 70 }),
        fc.constantFrom(1, 0.01, 1e-4),
        fc.constantFrom(1, 7, 1000),
        async (voxels, reg, maxIter) => {
          for (const Method of [OptimalTransport, SparseUOT]) {
            const fitted = await new Method({ reg, maxIter }).fit(viewer(6, voxels, 1), viewer(6, voxels, 2));
            expectClose(await fitted.transform(ones(voxels)), ones(voxels), 1e-9);
          }
        },
      ),
    ));

  it('warns when it has not converged, and when it loses the signal', async () => {
    const pair = [viewer(20, 30, 1), viewer(20, 30, 2)];
    await new OptimalTransport({ maxIter: 2 }).fit(...pair);
    await new SparseUOT({ rho: 0.01, reg: 0.01 }).fit(...pair);
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED', 'VOXLEARN_EMPTY_RESULT']);
  });

  it('pairs voxels within the parcels of sparsityMask', async () => {
    const labels = Array.from({ length: 12 }, (_, voxel) => 'abc'[voxel % 3]);
    const source = viewer(8, 12, 1);
    const target = viewer(8, 12, 2);
    const inFirst = [0, 3, 6, 9];
    const whole = await new SparseUOT({ sparsityMask: labels, tol: 1e-12 }).fitTransform(source, target);
    const part = await new SparseUOT({ tol: 1e-12 }).fitTransform(
      columnsOf(source, inFirst),
      columnsOf(target, inFirst),
    );
    expectClose(columnsOf(whole, inFirst), part);
  });

  it('measures a radius in the millimetres of a mask, for more voxels than a dense matrix could hold', async () => {
    const coordinates = image([40, 40, 20], () => 1, scaling([2, 2, 5]));
    const fitted = await new SparseUOT({ coordinates, radius: 2, maxIter: 20 }).fit(
      noiseMatrix(3, 32_000, 1),
      noiseMatrix(3, 32_000, 2),
    );
    // Itself and its neighbours along x and y. Columns run along z first.
    expect(fitted.sparseWeights_.weights).toHaveLength(20 * (40 * 40 + 4 * 40 * 39));
    expect([...fitted.sparseWeights_.targets.subarray(0, 3)].sort((a, b) => a - b)).toEqual([0, 20, 800]);
  });

  it.each([
    [{ radius: 5 }, /does not say where its voxels are/],
    [{ radius: 5, coordinates: [[0, 0, 0]] }, /gives 1 × 3 values, but the data have 2 voxels/],
    [{ sparsityMask: [1, 1, 2] }, /sparsityMask has 3 entries, but the data have 2 voxels/],
    [
      {
        sparsityMask: [
          [1, 0],
          [1, 0],
        ],
      },
      /leaves voxel 1 without a partner/,
    ],
  ])('refuses %j', (options, message) =>
    expect(new SparseUOT(options).fit(noiseMatrix(4, 2), noiseMatrix(4, 2))).rejects.toThrow(message),
  );
});

describe.each(METHODS.map((Method) => [Method.name, Method]))('%s on awkward data', (_, Method) => {
  const data = viewer(12, 5, 1);

  it('names a NaN, and shapes that differ', async () => {
    await expect(new Method().fit(data, data.clone().set(3, 2, NaN))).rejects.toThrow(
      'target holds NaN at row 3, column 2',
    );
    await expect(new Method().fit(data, viewer(11, 5, 2))).rejects.toThrow(
      'source has 12 samples (rows), but target has 11',
    );
    await expect(new Method().fit(data, viewer(5, 12, 2))).rejects.toThrow('transposed');
    await expect((await new Method().fit(data, data)).transform(viewer(2, 6, 2))).rejects.toThrow('data has 6 voxels');
    await expect(new Method().fit([], [])).rejects.toThrow(DataError);
  });

  it('gives finite values for one voxel, a constant one, and zeros', async () => {
    const zeros = new Matrix(12, 5);
    const flat = mapped(data, (value, index) => (index % 5 === 1 ? 7 : value));
    for (const pair of [
      [viewer(12, 1, 1), viewer(12, 1, 2)],
      [flat, data],
      [data, flat],
      [zeros, data],
      [data, zeros],
      [zeros, zeros],
    ]) {
      const fitted = await new Method().fit(...pair);
      expect((await fitted.transform(ones(pair[0].columns))).data.every((value) => Math.abs(value) < 100)).toBe(true);
    }
    expect(warnings('VOXLEARN_EMPTY_PARCEL')).toHaveLength(4);
  });

  it('refuses values whose squares overflow or underflow', async () => {
    for (const [typed, size] of [
      [single, 1e25],
      [single, 1e-25],
      [Matrix.from, 1e170],
      [Matrix.from, 1e-170],
    ]) {
      const pair = [1, 2].map((seed) => typed(mapped(viewer(12, 5, seed), (value) => size * value)));
      await expect(new Method().fit(...pair)).rejects.toThrow(/largest value of source .* Standardize/);
    }
  });
});

it.each([OptimalTransport, SparseUOT, PermutationAlignment])(
  'refuses too many voxels for a dense method: %o',
  async (Method) => {
    const data = noiseMatrix(2, 30_000);
    await expect(new Method().fit(data, data)).rejects.toThrow(/30000 voxels .* would need \d+\.\d GiB .* Use parcels/);
  },
);

it('refuses a radius that pairs nearly everything', async () => {
  const data = noiseMatrix(2, 27_000);
  const coordinates = image([30, 30, 30], () => 1);
  await expect(new SparseUOT({ coordinates, radius: 100 }).fit(data, data)).rejects.toThrow(
    /needs \d+\.\d GiB .* smaller radius/,
  );
});
