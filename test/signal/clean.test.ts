import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { clean, highVarianceConfounds, Matrix } from '../../src/index.js';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { interpolateCensored } from '../../src/signal/interpolation.js';
import { expectClose, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';

const expected = recorded('clean');
const times = [...Array(80).keys()];
const signals = noiseMatrix(80, 3)
  .add(100)
  .addColumnVector(times.map((time) => time / 40));
const confounds = noiseMatrix(80, 4, 2);
const band = { lowPass: 0.1, highPass: 0.01, tr: 2 };

it.each(expected.cases)('equals nilearn %#', async ({ options, signals: result }) => {
  expectClose(await clean(signals, { ...options, confounds: options.confounds ? confounds : null }), result, 1e-8);
});

it.each(expected.highVariance)(
  "finds nilearn's high-variance confounds, up to their signs, with $options",
  async ({ options, confounds: reference }) => {
    expectClose(
      (await highVarianceConfounds(noiseMatrix(20, 400).add(50), options)).abs(),
      Matrix.from(reference).abs(),
      1e-7,
    );
  },
);

describe('censoring', () => {
  it.each([{}, band, { ...band, extrapolate: true }, { filter: 'cosine', highPass: 0.01, tr: 2 }])(
    'leaves no trace of a censored volume with %o',
    async (options) => {
      const property = fc.asyncProperty(
        fc.uniqueArray(fc.nat(79), { minLength: 1, maxLength: 12 }),
        async (censored) => {
          const spiked = (matrix, value) =>
            censored.reduce((result, time) => result.setRow(time, Array(matrix.columns).fill(value)), matrix.clone());
          const sampleMask = times.map((time) => !censored.includes(time));
          const reference = await clean(signals, { ...options, sampleMask, confounds });
          expect(
            (await clean(spiked(signals, 1e9), { ...options, sampleMask, confounds: spiked(confounds, NaN) })).data,
          ).toEqual(reference.data);
          expect([reference.rows, reference.data.every(Number.isFinite)]).toEqual([80 - censored.length, true]);
        },
      );
      // The example censors volumes that mirror each other, whose spikes nilearn lets through.
      await fc.assert(property, { numRuns: 10, examples: [[[10, 69]]] });
    },
  );

  it('fills gaps with a spline that is exact for a polynomial of the degree that its knots allow', () => {
    const property = fc.property(fc.uniqueArray(fc.nat(15), { minLength: 2, maxLength: 9 }), (chosen) => {
      const knots = Int32Array.from(chosen).sort();
      const curve = (time) =>
        [3, -2, 0.5, 0.1].slice(0, knots.length).reduce((total, factor, power) => total + factor * time ** power, 0);
      inWorkspace((workspace) => {
        const tile = { rows: knots.length, columns: 1, data: workspace.copy('float64', Array.from(knots, curve)) };
        expectClose(interpolateCensored(knots, 16)(workspace, tile), times.slice(0, 16).map(curve), 1e-9);
      });
    });
    fc.assert(property);
  });

  it('takes one mask for all runs, or one for each', async () => {
    const runs = times.map((time) => (time < 40 ? 'a' : 'b'));
    const flat = await clean(signals, { runs, sampleMask: [0, 1, 5, 7, 42, 43, 44, 79] });
    expect(
      (
        await clean(signals, {
          runs,
          sampleMask: [
            [0, 1, 5, 7],
            [2, 3, 4, 39],
          ],
        })
      ).data,
    ).toEqual(flat.data);
  });
});

describe('confounds', () => {
  const rows = confounds.to2DArray();
  const asText = (table, separator) => ['a b c d'.split(' '), ...table].map((row) => row.join(separator)).join('\n');

  it.each(
    Object.entries({
      rows: () => rows,
      'row objects': () => rows.map(([a, b, c, d]) => ({ a, b, c, d })),
      'a list of columns': () => confounds.transpose().to2DArray(),
      'a mixed list': () => [
        confounds.subMatrixColumn([0, 1]),
        confounds.getColumn(2),
        temporaryFile('d.txt', confounds.getColumn(3).join('\n')),
      ],
      'a file with decimal commas': () => temporaryFile('motion.csv', asText(rows, ';').replaceAll('.', ',')),
      'with repeats, a constant and a trend': () =>
        rows.map((row, time) => [...row, row[0] - 2 * row[1], 0, 1000.1, 0.1 * time]),
      'on other scales': () => rows.map(([a, b, c, d]) => [a * 1e-12, b + 1e3, c * 1e9, d]),
    }),
  )('may be %s', async (_, form) => {
    expectClose(
      await clean(signals, { ...band, confounds: form() }),
      await clean(signals, { ...band, confounds }),
      1e-9,
    );
  });

  it("may lack a derivative for each run's first volume", async () => {
    const runs = times.map((time) => Math.floor(time / 40));
    const table = (first) => times.map((time) => ({ x_derivative1: time % 40 === 0 ? first(time) : rows[time][0] }));
    const filled = await clean(signals, { runs, confounds: table((time) => rows[time + 1][0]) });
    expect((await clean(signals, { runs, confounds: table(() => null) })).data).toEqual(filled.data);
    expect(warnings()).toEqual([]);
  });

  it('may be booleans, as spike regressors are', async () => {
    const spike = times.map((time) => time === 9);
    expect((await clean(signals, { confounds: spike })).data).toEqual(
      (await clean(signals, { confounds: spike.map(Number) })).data,
    );
  });

  it('are centred even without standardizeConfounds', async () => {
    const flat = await clean(Array(6).fill(100), {
      confounds: [11, 9, 11, 9, 11, 9],
      detrend: false,
      standardize: false,
      standardizeConfounds: false,
    });
    expectClose(flat, Array(6).fill(100), 1e-14);
  });
});

it.each([
  ['zscore_sample', [-1, 0, 1]],
  ['zscore', [-Math.sqrt(1.5), 0, Math.sqrt(1.5)]],
  ['psc', [-50, 0, 50]],
])('standardizes by %s, and keeps the direction of a change in a negative signal', async (standardize, result) => {
  expectClose(await clean([-6, -4, -2], { standardize, detrend: false }), result);
});

it('gives zeros for a constant signal after any step', async () => {
  const constant = times.map(() => [1000.1]);
  for (const options of [band, { lowPass: 0.1, tr: 2, detrend: false }, { confounds, sampleMask: times.slice(3) }]) {
    expect((await clean(constant, options)).abs().max()).toBe(0);
  }
});

it('keeps NaN to its own signal and says so, or takes it as 0', async () => {
  const holed = signals.clone().set(5, 1, NaN);
  expect((await clean(holed, { ...band, confounds })).getRow(0).map(Number.isNaN)).toEqual([false, true, false]);
  expect(warnings('VOXLEARN_NON_FINITE')).toEqual([expect.stringContaining('ensureFinite')]);
  expect((await clean(holed, { ensureFinite: true })).data).toEqual((await clean(holed.set(5, 1, 0))).data);
});

it('cleans a wide matrix as it cleans each column', async () => {
  const wide = noiseMatrix(80, 1701);
  const all = await clean(wide, { ...band, confounds });
  for (const column of [0, 815, 816, 1700])
    expectClose(await clean(wide.getColumn(column), { ...band, confounds }), all.getColumn(column), 1e-12);
});

it.each([
  [{ filter: false, highPass: 0.01 }, 'has no effect'],
  [{ filter: 'cosine', highPass: 0.001, tr: 2 }, 'too short'],
  [{ filter: 'cosine', highPass: 0.01, tr: 2, confounds: times.map((time) => -time) }, 'much like a slow cosine'],
])('warns that no filter is applied with %#', async (options, message) => {
  await clean(signals, options);
  expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining(message)]);
});

it.each([
  [{ highPass: 0.01 }, 'tr is not set'],
  [{ t_r: 2 }, 'Did you mean tr?'],
  [
    { lowPass: 0.3, tr: 2 },
    'lowPass is 0.3 Hz, but a tr of 2 s holds only what is under 0.25 Hz, the Nyquist frequency',
  ],
  [{ lowPass: 0.01, highPass: 0.1, tr: 2 }, 'nothing would pass'],
  [{ filter: 'cosine', tr: 2 }, 'needs highPass'],
  [
    { ...band, runs: times.map((time) => Number(time < 33)) },
    'run 1 of signals has 33 volumes to filter, but this Butterworth filter needs at least 34',
  ],
  [{ confounds: noiseMatrix(79, 2) }, 'signals has 80 volumes, but confounds has 79 rows'],
  [{ confounds: noiseMatrix(2, 80) }, 'transposed'],
  [{ confounds: noiseMatrix(80, 90) }, 'would explain every signal'],
  [{ confounds: confounds.clone().set(7, 2, NaN) }, "volume 7 (from 0) in column '2'"],
  [{ confounds: times.map(() => ({ site: 'NYU' })) }, "'NYU' in row 0, column 'site'"],
  [{ sampleMask: [] }, '0 volumes are left'],
  [{ sampleMask: [3, 2] }, 'ascending order'],
  [{ sampleMask: [[0], [1]], runs: times.map((time) => (time < 40 ? 'run-2' : 'run-10')) }, 'which list is whose'],
  [{ confounds: times.map((time) => [String(time)]) }, "confounds[0][0] is '0', not a number"],
  [{ sampleMask: [80] }, 'sampleMask holds 80'],
  [{ sampleMask: [[1], [2]] }, '2 lists for 1 run'],
])('refuses %#', async (options, message) => {
  await expect(clean(signals, options)).rejects.toThrow(message);
});
