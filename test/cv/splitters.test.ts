import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as cv from '../../src/cv/index.js';
import { decodeModel, encodeModel } from '../../src/core/saved-values.js';
import { noise, noiseMatrix, recorded, warnings } from '../support/index.js';

const { y, groups, folds, leftOut } = recorded('cv');
const testsOf = (splitter) =>
  splitter.split(noiseMatrix(y.length, 2), y, { groups }).map(({ test }) => Array.from(test));
const ascending = (...lists) => lists.flatMap((list) => Array.from(list)).sort((a, b) => a - b);
const groupsOf = (samples) => new Set(Array.from(samples, (sample) => groups[sample]));
const countOf = (label, samples) => Array.from(samples).filter((sample) => y[sample] === label).length;

it.each(Object.keys(folds))("gives scikit-learn's folds for %s", (title) => {
  const [name, count] = title.split(' ');
  expect(testsOf(new cv[name]({ nSplits: Number(count) }))).toEqual(folds[title]);
});

it('leaves groups out as scikit-learn does', () => {
  expect(testsOf(new cv.LeaveOneGroupOut())).toEqual(leftOut);
  expect(new cv.LeaveOneGroupOut().getNSplits(null, null, { groups })).toBe(leftOut.length);
});

it.each(recorded('metrics').splits)("gives scikit-learn's folds for %s with %j", (name, options, ...data) => {
  const [labels, groups, tests] = data;
  const splitter = new cv[name](options);
  const made = splitter.split(null, labels, { groups });
  expect(made.map(({ test }) => Array.from(test))).toEqual(tests);
  for (const { train, test } of made) expect(ascending(train, test)).toEqual([...labels.keys()]);
  expect(splitter.getNSplits(null, labels, { groups })).toBe(tests.length);
});

const EVERY_SPLITTER = Object.entries(cv)
  .filter(([, value]) => value.prototype?.getNSplits)
  .map(([name, Splitter]) => {
    const options = { LeavePGroupsOut: { nGroups: 2 }, PredefinedSplit: { testFold: groups } }[name] ?? {};
    return [name, new Splitter(/Repeated|Shuffle/.test(name) ? { randomState: 0 } : options)];
  });

describe.each(EVERY_SPLITTER)('%s', (name, splitter) => {
  it('counts its folds, and gives the same ones when it is saved or rebuilt', () => {
    expect(splitter.getNSplits(y, y, { groups })).toBe(testsOf(splitter).length);
    for (const copy of [decodeModel(encodeModel(splitter)), new cv[name](splitter.getParams()), splitter.clone()])
      expect(testsOf(copy)).toEqual(testsOf(splitter));
  });

  it('warns of groups only if it ignores them', () => {
    testsOf(splitter);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toHaveLength(name.includes('Group') ? 0 : 1);
  });

  it('takes the targets of a regression, unless it stratifies', () => {
    const split = (targets) => splitter.split(null, targets, { groups });
    if (name.includes('Stratified'))
      expect(() => split(noise(y.length))).toThrow(`use ${name.replace('Stratified', '')}.`);
    else for (const targets of [noise(y.length), noiseMatrix(y.length, 2)]) expect(split(targets)).toEqual(split(y));
  });
});

it('needs no samples for predefined folds, and counts folds that are too many to make', () => {
  expect(new cv.PredefinedSplit({ testFold: [-1, -1, 0, 0] }).split()).toEqual([
    { train: Int32Array.of(0, 1), test: Int32Array.of(2, 3) },
  ]);
  expect(new cv.LeavePGroupsOut({ nGroups: 20 }).getNSplits(null, null, { groups: [...y.keys()] })).toBe(15905368710);
  expect(new cv.RepeatedKFold().getNSplits()).toBe(50);
});

it.each(['RepeatedKFold', 'RepeatedStratifiedKFold'])('%s tests each sample once in each of its repeats', (name) => {
  const tests = testsOf(new cv[name]({ nSplits: 3, nRepeats: 2, randomState: 0 }));
  expect(tests.map(({ length }) => length)).toEqual([13, 12, 12, 13, 12, 12]);
  for (const repeat of [tests.slice(0, 3), tests.slice(3)]) expect(ascending(...repeat)).toEqual([...y.keys()]);
  expect(tests[0]).not.toEqual(tests[3]);
});

it('keeps the classes in proportion in every repeat', () => {
  for (const test of testsOf(new cv.RepeatedStratifiedKFold({ randomState: 0 }))) {
    for (const label of 'abc') expect(Math.abs(countOf(label, test) - countOf(label, y.keys()) / 5)).toBeLessThan(1);
  }
});

it('shuffles the groups that StratifiedGroupKFold finds equal', () => {
  const labels = Array.from({ length: 24 }, (_, sample) => sample % 2);
  const pairs = { groups: labels.map((_, sample) => sample >> 1) };
  const seeded = (randomState) =>
    new cv.StratifiedGroupKFold({ shuffle: true, randomState }).split(null, labels, pairs);
  expect(seeded(1)).toEqual(seeded(1));
  expect(seeded(1)).not.toEqual(seeded(2));
});

it.each([
  [{}, 5, 2],
  [{ testSize: 0.5 }, 3, 4],
  [{ trainSize: 1, testSize: 3 }, 1, 3],
])('GroupShuffleSplit draws whole groups for %o', (options, trained, tested) => {
  const made = new cv.GroupShuffleSplit({ ...options, randomState: 0 }).split(null, null, { groups });
  expect(made).toHaveLength(5);
  for (const { train, test } of made) {
    const sizes = [train, test, [...train, ...test]].map((samples) => groupsOf(samples).size);
    expect(sizes).toEqual([trained, tested, trained + tested]);
    expect(test).toHaveLength(groups.filter((group) => groupsOf(test).has(group)).length);
  }
});

describe('with shuffling', () => {
  const settings = fc.record({
    nSplits: fc.integer({ min: 2, max: 5 }),
    randomState: fc.nat(),
    shuffle: fc.constant(true),
  });

  it.each(['KFold', 'StratifiedKFold', 'GroupKFold', 'StratifiedGroupKFold'])(
    '%s tests each sample once, and trains on the others',
    (name) => {
      fc.assert(
        fc.property(settings, (options) => {
          const made = new cv[name](options).split(y, y, { groups });
          expect(ascending(...made.map(({ test }) => test))).toEqual([...y.keys()]);
          for (const { train, test } of made) expect(ascending(train, test)).toEqual([...y.keys()]);
        }),
      );
    },
  );

  it('keeps classes in proportion and groups whole', () => {
    fc.assert(
      fc.property(settings, (options) => {
        for (const test of testsOf(new cv.StratifiedKFold(options))) {
          for (const label of 'abc')
            expect(Math.abs(countOf(label, test) - countOf(label, y.keys()) / options.nSplits)).toBeLessThan(1);
        }
        for (const Splitter of [cv.GroupKFold, cv.StratifiedGroupKFold]) {
          const groupsPerFold = testsOf(new Splitter(options)).map((test) => groupsOf(test).size);
          expect(groupsPerFold.reduce((a, b) => a + b)).toBe(new Set(groups).size);
        }
      }),
    );
  });

  it.each([
    'KFold',
    'StratifiedKFold',
    'GroupKFold',
    'ShuffleSplit',
    'StratifiedShuffleSplit',
    'GroupShuffleSplit',
    'RepeatedKFold',
    'RepeatedStratifiedKFold',
  ])('%s follows its seed', (name) => {
    const seeded = (randomState) =>
      new cv[name]({ randomState, ...(/^(?!Repeated).*Fold$/.test(name) && { shuffle: true }) });
    const splitter = seeded(1);
    expect(testsOf(splitter)).toEqual(testsOf(splitter));
    expect(testsOf(splitter)).not.toEqual(testsOf(seeded(2)));
  });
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
  [() => new cv.LeaveOneOut().split(1), 'needs 2 samples or more'],
  [() => new cv.LeaveOneOut().getNSplits(), 'cannot count the samples'],
  [() => new cv.LeaveOneOut().split(100_000), 'the limit for so many samples is 5,000'],
  [() => new cv.LeavePGroupsOut(), 'needs nGroups'],
  [() => new cv.LeavePGroupsOut({ nGroups: 7 }).split(y, y, { groups }), 'leaves none to train on'],
  [() => new cv.LeavePGroupsOut({ nGroups: 20 }).split(y, y, { groups: [...y.keys()] }), '15,905,368,710 folds'],
  [() => new cv.RepeatedKFold({ nRepeats: 200_001 }).split(9), 'is 1,000,000'],
  [() => new cv.RepeatedKFold().split(3), 'cannot make 5 folds from 3 samples'],
  [() => new cv.StratifiedGroupKFold({ nSplits: 8 }).split(y, y, { groups }), 'cannot make 8 folds from 7 groups'],
  [() => new cv.GroupShuffleSplit({ testSize: 7 }).split(y, y, { groups }), '0 training and 7 test groups'],
  [() => new cv.PredefinedSplit(), 'testFold is not set'],
  [() => new cv.PredefinedSplit({ testFold: [-1, -1] }), '-1 for every sample'],
  [() => new cv.PredefinedSplit({ testFold: [0, 0.5] }), 'a whole number from 0'],
  [() => new cv.PredefinedSplit({ testFold: [0, 1] }).split(3), '3 samples, but testFold has 2'],
])('refuses %s', (call, message) => {
  expect(call).toThrow(message);
});
