import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as cv from '../../src/cv/index.js';
import { noiseMatrix, recorded, warnings } from '../support/index.js';

const { y, groups, folds, leftOut } = recorded('cv');
const testsOf = (splitter) =>
  splitter.split(noiseMatrix(y.length, 2), y, { groups }).map(({ test }) => Array.from(test));
const ascending = (...lists) => lists.flatMap((list) => Array.from(list)).sort((a, b) => a - b);
const countOf = (label, samples) => Array.from(samples).filter((sample) => y[sample] === label).length;

it.each(Object.keys(folds))("gives scikit-learn's folds for %s", (title) => {
  const [name, count] = title.split(' ');
  expect(testsOf(new cv[name]({ nSplits: Number(count) }))).toEqual(folds[title]);
});

it('leaves groups out as scikit-learn does', () => {
  expect(testsOf(new cv.LeaveOneGroupOut())).toEqual(leftOut);
  expect(new cv.LeaveOneGroupOut().getNSplits(null, null, { groups })).toBe(leftOut.length);
});

describe('with shuffling', () => {
  const settings = fc.record({
    nSplits: fc.integer({ min: 2, max: 5 }),
    randomState: fc.nat(),
    shuffle: fc.constant(true),
  });

  it.each(['KFold', 'StratifiedKFold', 'GroupKFold'])('%s tests each sample once, and trains on the others', (name) => {
    fc.assert(
      fc.property(settings, (options) => {
        const made = new cv[name](options).split(y, y, { groups });
        expect(ascending(...made.map(({ test }) => test))).toEqual([...y.keys()]);
        for (const { train, test } of made) expect(ascending(train, test)).toEqual([...y.keys()]);
      }),
    );
  });

  it('keeps classes in proportion and groups whole', () => {
    fc.assert(
      fc.property(settings, (options) => {
        for (const test of testsOf(new cv.StratifiedKFold(options))) {
          for (const label of 'abc')
            expect(Math.abs(countOf(label, test) - countOf(label, y.keys()) / options.nSplits)).toBeLessThan(1);
        }
        const groupsPerFold = testsOf(new cv.GroupKFold(options)).map(
          (test) => new Set(test.map((sample) => groups[sample])).size,
        );
        expect(groupsPerFold.reduce((a, b) => a + b)).toBe(new Set(groups).size);
      }),
    );
  });

  it.each(['KFold', 'StratifiedKFold', 'GroupKFold', 'ShuffleSplit', 'StratifiedShuffleSplit'])(
    '%s follows its seed',
    (name) => {
      const seeded = (randomState) => new cv[name]({ randomState, ...(name.endsWith('Fold') && { shuffle: true }) });
      const splitter = seeded(1);
      expect(testsOf(splitter)).toEqual(testsOf(splitter));
      expect(testsOf(splitter)).not.toEqual(testsOf(seeded(2)));
    },
  );
});

describe.each(['ShuffleSplit', 'StratifiedShuffleSplit'])('%s', (name) => {
  it.each([
    [{}, 33, 4],
    [{ testSize: 0.25 }, 27, 10],
    [{ trainSize: 0.5 }, 18, 19],
    [{ trainSize: 12, testSize: 6 }, 12, 6],
  ])('draws disjoint sets for %o', (options, trained, tested) => {
    for (const { train, test } of new cv[name]({ ...options, randomState: 0 }).split(y, y)) {
      expect([train.length, test.length, new Set([...train, ...test]).size]).toEqual([
        trained,
        tested,
        trained + tested,
      ]);
    }
  });
});

it('draws stratified training sets in proportion', () => {
  for (const { train } of new cv.StratifiedShuffleSplit({ trainSize: 20, randomState: 0 }).split(null, y)) {
    for (const label of 'abc')
      expect(Math.abs(countOf(label, train) - (20 * countOf(label, y.keys())) / 37)).toBeLessThan(1);
  }
});

it('warns of a class that is smaller than the number of folds', () => {
  new cv.StratifiedKFold({ nSplits: 3 }).split(5, [0, 0, 0, 1, 1]);
  expect(warnings('VOXLEARN_SMALL_CLASS')).toEqual([expect.stringContaining('class 1 has 2 samples')]);
});

it.each([
  [() => new cv.KFold().split(3), 'cannot make 5 folds from 3 samples'],
  [() => new cv.KFold({ randomState: 1 }).split(9), 'shuffle is false'],
  [() => new cv.GroupKFold({ nSplits: 9 }).split(y, y, { groups }), 'cannot make 9 folds from 7 groups'],
  [() => new cv.GroupKFold().split(y), 'needs groups'],
  [() => new cv.StratifiedKFold().split(9), 'needs y'],
  [() => new cv.StratifiedKFold().split(9, y), '9 samples, but y has 37'],
  [() => new cv.LeaveOneGroupOut().split(2, null, { groups: [1, 1] }), 'needs 2 groups or more'],
  [() => new cv.LeaveOneGroupOut().split(y, { groups }), 'Groups come third'],
  [() => new cv.ShuffleSplit({ testSize: 9 }).split(9), '0 training and 9 test samples'],
  [() => new cv.StratifiedShuffleSplit({ testSize: 2 }).split(y, y), 'each of the 3 classes'],
  [() => new cv.StratifiedShuffleSplit().split(3, [0, 0, 1]), '1 has 1'],
])('refuses %s', (call, message) => {
  expect(call).toThrow(message);
});
