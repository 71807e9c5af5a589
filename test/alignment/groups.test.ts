import { describe, expect, it } from 'vitest';
import {
  DetSRM,
  GroupAlignment,
  Matrix,
  PairwiseAlignment,
  Procrustes,
  RidgeAlignment,
  scoreVoxelwise,
  threadExecutor,
} from '../../src/index.js';
import { expectClose, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';
import { columnsOf, mapped, rowsOf, shuffledWithin, single, viewer } from '../support/viewers.js';

const NAMES = ['identity', 'procrustes', 'ridge', 'ot', 'sparseuot', 'permutation', 'diagonal', 'srm'];
const parcels = (count, voxels = 54) => Array.from({ length: voxels }, (_, voxel) => voxel % count);
const named = (make) => ({ a: make(1), b: make(2), c: make(3) });
const subjects = named((seed) => viewer(12, 54, seed));

describe('PairwiseAlignment', () => {
  it('fits each parcel by itself, whatever its label', async () => {
    const labels = parcels(3).map((code) => ['v1', 'mt', 'ffa'][code]);
    const fitted = await new PairwiseAlignment({ method: 'ridge', labels }).fit(subjects.a, subjects.b);
    const inFfa = [...labels.keys()].filter((voxel) => labels[voxel] === 'ffa');
    const alone = await new RidgeAlignment().fit(columnsOf(subjects.a, inFfa), columnsOf(subjects.b, inFfa));
    expectClose(
      columnsOf(await fitted.transform(subjects.c), inFfa),
      await alone.transform(columnsOf(subjects.c, inFfa)),
      0,
    );
    expect(fitted.fit_[0].weights_).toEqual(alone.weights_);
    expect([fitted.labels_, fitted.method_, fitted.masker_]).toEqual([labels, 'ridge', null]);
  });

  it.each([
    ['scaled_orthogonal', 'procrustes'],
    ['ridge_cv', 'ridge'],
    ['optimal_transport', 'ot'],
  ])('takes %s for %s', async (alignmentMethod, method) => {
    const results = [{ alignmentMethod }, { method }].map((options) =>
      new PairwiseAlignment(options).fitTransform(subjects.a, subjects.b),
    );
    expect(await results[0]).toEqual(await results[1]);
  });

  it('keeps a map of ones at one under transport, in parcels of very different sizes', async () => {
    const labels = parcels(54).map((voxel) => Math.floor(Math.log2(voxel + 1)));
    const fitted = await new PairwiseAlignment({ method: 'ot', labels }).fit(subjects.a, subjects.b);
    expectClose(await fitted.transform([Array(54).fill(1)]), Array(54).fill(1), 1e-9);
  });

  it('names an empty parcel, and aligns the others as before', async () => {
    const labels = parcels(3);
    const others = parcels(54).filter((voxel) => voxel % 3 > 0);
    const holed = mapped(subjects.a, (value, index) => (index % 3 === 0 ? 0 : value));
    const align = (source) => new PairwiseAlignment({ method: 'procrustes', labels }).fitTransform(source, subjects.b);
    expect(columnsOf(await align(holed), others)).toEqual(columnsOf(await align(subjects.a), others));
    expect(warnings('VOXLEARN_EMPTY_PARCEL')).toEqual([expect.stringContaining('source is 0 in 1 parcel (0)')]);
  });

  it.each([
    [{ labels: [1, 2] }, 'labels has 2 entries, but the data have 54 voxels'],
    [{ labels: parcels(3).with(4, NaN) }, 'labels[4] is NaN'],
    [{ labels: parcels(3).with(4, 0.5) }, 'labels holds 0.5'],
    [{ nPieces: 3 }, 'For matrices, give the parcel of each column as labels'],
    [{ method: 'procrustus' }, "'procrustes'"],
    [{ method: 'ot', alignmentMethod: 'ridge' }, 'they are one option'],
  ])('refuses bad options (%#)', (options, message) =>
    expect(async () => new PairwiseAlignment(options).fit(subjects.a, subjects.b)).rejects.toThrow(message),
  );

  it('says that masker options do not apply to matrices', async () => {
    await new PairwiseAlignment({ standardize: true }).fit(subjects.a, subjects.b);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual(['standardize is true, but it does not apply to matrices.']);
  });
});

describe("a user's own method", () => {
  const shift = (source, target) => target.mean() - source.mean();
  class InPlace {
    fit(source, target) {
      this.shift = shift(source, target);
    }
    transform(data) {
      return mapped(data, (value) => value + this.shift);
    }
  }
  const pure = {
    fit: async (source, target) => ({
      transform: (data) => data.to2DArray().map((row) => row.map((value) => value + shift(source, target))),
    }),
  };
  const labels = parcels(3);
  const target = mapped(subjects.a, (value, index) => value + (index % 3));

  it.each([new InPlace(), pure])('is fitted to each parcel, and cannot be saved', async (method) => {
    const aligner = new PairwiseAlignment({ method, labels, executor: threadExecutor() });
    expectClose(await aligner.fitTransform(subjects.a, target), target);
    await expect(aligner.save(temporaryFile('model.vxl'))).rejects.toThrow('its option method');
  });

  it("may be a subclass of the library's", async () => {
    class Doubling extends Procrustes {
      async transform(data) {
        return mapped(await super.transform(data), (value) => 2 * value);
      }
    }
    const [doubled, plain] = [new Doubling(), 'procrustes'].map((method) =>
      new PairwiseAlignment({ method, labels }).fitTransform(subjects.a, target),
    );
    expectClose(
      await doubled,
      mapped(await plain, (value) => 2 * value),
    );
  });

  it('is refused if its fits overwrite one another, or it gives the wrong shape', async () => {
    let learnt;
    const sharing = {
      fit: (source, to) => void (learnt = shift(source, to)),
      transform: (data) => mapped(data, (value) => value + learnt),
    };
    await expect(new PairwiseAlignment({ method: sharing, labels }).fit(subjects.a, target)).rejects.toThrow(
      'overwrites',
    );
    const narrow = { fit: () => ({ transform: () => [[1]] }) };
    await expect(new PairwiseAlignment({ method: narrow, labels }).fit(subjects.a, target)).rejects.toThrow('12 × 18');
  });
});

describe('GroupAlignment', () => {
  it.each(recorded('alignment').templates)(
    'learns the template of $parcels parcels in $nIter iterations, scaled: $scaleTemplate',
    async ({ parcels: count, rows, ...options }) => {
      const group = await new GroupAlignment({ method: 'procrustes', labels: parcels(count), ...options }).fit(
        subjects,
      );
      expectClose(rowsOf(group.template, 0, 2), rows);
    },
  );

  it.each(NAMES)(
    '%s: the template is the mean of the aligned subjects, with the same bits on threads',
    async (method) => {
      const data = named((seed) => single(subjects['abc'[seed - 1]]));
      const options = { method, labels: parcels(18) };
      const group = new GroupAlignment(options);
      const { a, b, c } = await group.fitTransform(data);
      expectClose(
        group.template_,
        mapped(a, (value, index) => (value + b.data[index] + c.data[index]) / 3),
        1e-5,
      );
      expect(await new GroupAlignment({ ...options, executor: threadExecutor() }).fitTransform(data)).toEqual({
        a,
        b,
        c,
      });
    },
  );

  it("gives ridge's second iteration what a fresh fit to the first template gives", async () => {
    const options = { method: new RidgeAlignment({ alphas: [0.1, 0.3, 1, 3, 10] }), labels: parcels(18) };
    const first = await new GroupAlignment({ ...options, nIter: 1 }).fit(subjects);
    const again = await new GroupAlignment(options).fitTransform(subjects, first.template);
    expectClose((await new GroupAlignment(options).fitTransform(subjects)).b, again.b);
  });

  it.each(['procrustes', 'ridge', 'ot', 'srm'])(
    "%s: a subject's leave-one-out template does not depend on its data",
    async (method) => {
      const fit = (data) =>
        new GroupAlignment({ method, labels: parcels(2), scaleTemplate: true }).fit(data, 'leave_one_subject_out');
      const before = await fit(subjects);
      const after = await fit({ ...subjects, b: noiseMatrix(12, 54, 8) });
      expect(after.targets_.b).toEqual(before.targets_.b);
      expect(after.targets_.a).not.toEqual(before.targets_.a);
      expect(after.template).toBeNull();
    },
  );

  it('aligns to a matrix as PairwiseAlignment does, and keeps its own copy', async () => {
    const options = { method: 'procrustes', labels: parcels(3) };
    const y = subjects.c.clone();
    const group = await new GroupAlignment(options).fit(subjects, { y });
    y.data.fill(0);
    expect(await group.transform({ b: subjects.b })).toEqual({
      b: await new PairwiseAlignment(options).fitTransform(subjects.b, subjects.c),
    });
    expect(group.targets_.a).toEqual(subjects.c);
  });

  it.each(['procrustes', 'ridge', 'permutation', new DetSRM({ nComponents: 6 })])(
    "predicts a newcomer's unseen samples (%#)",
    async (method) => {
      const labels = parcels(4, 24);
      const film = noiseMatrix(90, 24);
      const all = [1, 2, 3, 4].map((seed) => columnsOf(film, shuffledWithin(labels, seed)));
      const known = all.map((data) => rowsOf(data, 0, 80));
      const later = all.map((data) => rowsOf(data, 80, 90));
      const group = await new GroupAlignment({ method, labels, nIter: 4 }).fit(known.slice(1));
      const predicted = await group.predictSubject(later.slice(1), known[0]);
      expect(await scoreVoxelwise(later[0], predicted, 'corr', { multioutput: 'uniform_average' })).toBeGreaterThan(
        0.85,
      );
    },
  );

  it("gives a shared response each parcel's components", async () => {
    const labels = parcels(54).map((voxel) => Number(voxel > 1));
    const group = await new GroupAlignment({ method: new DetSRM({ nComponents: 3 }), labels }).fit(subjects);
    expect([group.template.columns, (await group.transform(subjects)).a.columns]).toEqual([5, 5]);
    const again = await group.clone().fit({ c: subjects.c }, group.template);
    expect(again.fit_.c.map(({ weights_ }) => weights_.columns)).toEqual([2, 3]);
  });

  it('refuses subjects that do not match, and names them', async () => {
    const group = new GroupAlignment({ method: 'procrustes' });
    await expect(group.fit({ ...subjects, c: viewer(11, 54, 3) })).rejects.toThrow(
      "subjects['a'] has 12 samples (rows), but subjects['c'] has 11",
    );
    await expect(group.fit({ ...subjects, c: viewer(12, 50, 3) })).rejects.toThrow("subjects['c'] has 50 voxels");
    await expect(group.fit({ ...subjects, b: subjects.b.clone().set(1, 1, Infinity) })).rejects.toThrow(
      "subjects['b'] holds Infinity",
    );
    await expect(group.fit(subjects.a)).rejects.toThrow('it is one matrix');
    await expect(group.fit({})).rejects.toThrow('is empty');
    await expect(group.fit(subjects, 'a')).rejects.toThrow("y is 'a', but it must be 'template'");
    await expect(group.fit(subjects, new Matrix(12, 3))).rejects.toThrow('y has 3 voxels');
    await expect(group.fit({ a: subjects.a }, 'leave_one_subject_out')).rejects.toThrow('at least 2 subjects');
    await group.fit(subjects, 'leave_one_subject_out');
    await expect(group.transform({ d: subjects.a })).rejects.toThrow(
      "has the subject 'd', but GroupAlignment was fitted to 'a', 'b', 'c'",
    );
    await expect(group.predictSubject(subjects, subjects.a)).rejects.toThrow('share no space');
    await expect((await group.fit(Object.values(subjects))).transform([subjects.b])).rejects.toThrow('is a list of 1');
  });
});
