// What every exported estimator must do. The estimators are found here, not listed, and none is excused.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { isRecord } from '../src/core/arrays.js';
import { Estimator } from '../src/core/estimator.js';
import { encodeModel, FORMAT_VERSION } from '../src/core/saved-values.js';
import * as voxlearn from '../src/index.js';
import { EXAMPLES } from './support/estimator-examples.js';
import { expectClose, temporaryFile } from './support/index.js';

const { load, NotFittedError, OptionError, threadExecutor } = voxlearn;
const estimators = Object.entries(voxlearn).filter(
  ([name, value]) => value.prototype instanceof Estimator && !name.startsWith('Base'),
);

function fittedAttributes(estimator) {
  const names = [];
  for (let owner = estimator; owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    names.push(...Object.getOwnPropertyNames(owner).filter((name) => /[a-z]_$/.test(name)));
  }
  return names;
}

/** A value in a form that compares bit for bit, private state included. */
const frozen = (value) => structuredClone(encodeModel(value));

/** `toEqual` is slow on long typed arrays, so it walks them only where Node's stricter comparison finds a difference. */
function expectSame(actual, expected) {
  expect(isDeepStrictEqual(actual, expected) ? expected : actual).toEqual(expected);
}

/** The arguments of a fit, with more options in its trailing object, which may already hold columns of the samples. */
function withOptions(inputs, options) {
  const hasColumns = inputs.length === 3 && isRecord(inputs[2]);
  return hasColumns ? [...inputs.slice(0, 2), { ...inputs[2], ...options }] : [...inputs, options];
}

it('has an example for every exported estimator, and no other', () => {
  expect(estimators.map(([name]) => name).sort()).toEqual(Object.keys(EXAMPLES).sort());
});

describe.each(estimators)('%s', (name, Class) => {
  const { options, data, uses, newerThanItsFile = [] } = EXAMPLES[name];
  const fresh = (more = {}) => new Class({ ...options, ...more });

  async function behaviour(estimator, without = []) {
    const names = fittedAttributes(estimator).filter((attribute) => !without.includes(attribute));
    const attributes = names.map((attribute) => estimator[attribute]);
    const results = [];
    for (const use of Object.values(uses)) results.push(await use(estimator, ...data(1)));
    return frozen([attributes.filter((value) => typeof value !== 'function'), results]);
  }

  let reference;
  /** The behaviour of a plain fit, which several tests compare theirs with. */
  const plainBehaviour = async () => (reference ??= await behaviour(await fresh().fit(...data(1))));

  it('refuses an unknown option, and suggests the nearest', () => {
    expect(() => new Class({ verbos: 1 })).toThrow(OptionError);
    expect(() => fresh().setParams({ verbos: 1 })).toThrow(`${name} has no option 'verbos'. Did you mean verbose?`);
  });

  it('names each option that is given a value it cannot take', () => {
    for (const option of Object.keys(fresh().getParams())) {
      expect(() => new Class({ [option]: Symbol('wrong') })).toThrow(`${option} is Symbol(wrong), but it must be`);
    }
  });

  it('accepts its own parameters, and changes only the ones that are set', () => {
    const params = fresh().getParams();
    expect(new Class(params).getParams()).toEqual(params);
    expect(fresh().setParams({ verbose: 1 }).getParams()).toEqual({ ...params, verbose: 1 });
  });

  it('throws NotFittedError for every attribute and method before fit', async () => {
    expect(fittedAttributes(fresh())).not.toHaveLength(0);
    for (const attribute of fittedAttributes(fresh())) expect(() => fresh()[attribute]).toThrow(NotFittedError);
    for (const use of Object.values(uses))
      await expect(async () => use(fresh(), ...data(1))).rejects.toThrow(NotFittedError);
  });

  it('fits in place, and leaves its inputs and its options unchanged', async () => {
    const estimator = fresh();
    const inputs = data(1);
    const before = frozen([inputs, options, estimator.getParams()]);
    expect(await estimator.fit(...inputs)).toBe(estimator);
    for (const use of Object.values(uses)) await use(estimator, ...inputs);
    expectSame(frozen([inputs, options, estimator.getParams()]), before);
  });

  it('starts afresh on a second fit', async () => {
    const twice = await (await fresh().fit(...data(2))).fit(...data(1));
    expectSame(await behaviour(twice), await plainBehaviour());
  });

  it('clones to an unfitted estimator that fits alike', async () => {
    const estimator = await fresh().fit(...data(1));
    const clone = estimator.clone();
    expect(clone).toBeInstanceOf(Class);
    expect(clone.isFitted).toBe(false);
    expectSame(await behaviour(await clone.fit(...data(1))), await behaviour(estimator));
  });

  it('saves and loads, bit for bit, before and after fit', async () => {
    const estimator = fresh();
    const path = temporaryFile('model.vxl');
    await estimator.save(path);
    expect((await load(path)).isFitted).toBe(false);
    await (await estimator.fit(...data(1))).save(path);
    const loaded = await load(path);
    expect(loaded).toBeInstanceOf(Class);
    expect(frozen(loaded.getParams())).toEqual(frozen(estimator.getParams()));
    expectSame(await behaviour(loaded), await behaviour(estimator));
  });

  // A file is recorded once, with RECORD_MISSING=1, and never rewritten.
  it('opens its file of each format, which behaves as a new fit does', async () => {
    const pathOf = (version) => fileURLToPath(new URL(`recorded/format-${version}/${name}.vxl`, import.meta.url));
    const latest = pathOf(FORMAT_VERSION);
    if (process.env.RECORD_MISSING && !existsSync(latest)) await (await fresh().fit(...data(1))).save(latest);
    const earlier = Array.from({ length: FORMAT_VERSION - 1 }, (_, index) => pathOf(index + 1)).filter(existsSync);

    for (const path of [...earlier, latest]) {
      const released = await load(path);
      const lacking = path === (earlier.at(0) ?? latest) ? newerThanItsFile : [];
      const old = await behaviour(released, lacking);
      const recent = await (lacking.length > 0 ? behaviour(await fresh().fit(...data(1)), lacking) : plainBehaviour());
      for (const attribute of lacking)
        expect(() => Object.values(released[attribute]).map((maps) => maps.pattern)).toThrow('Fit it again');
      expect(old.arrays).toHaveLength(recent.arrays.length);
      old.arrays.forEach((array, index) => expectClose(array, recent.arrays[index], 1e-5));
      expect(released.getParams()).toEqual(fresh().getParams());
    }
  });

  it('behaves the same when it is built from its own parameters', async () => {
    const copy = new Class(fresh().getParams());
    expectSame(await behaviour(await copy.fit(...data(1))), await plainBehaviour());
  });

  it('gives the same bits every time, for every nJobs and executor that it takes', async () => {
    const isParallel = 'nJobs' in fresh().getParams();
    const settings = isParallel
      ? [{ nJobs: 1 }, ...[1, 2, -1].map((nJobs) => ({ nJobs, executor: threadExecutor() }))]
      : [{}];
    const expected = await plainBehaviour();
    for (const setting of settings) expectSame(await behaviour(await fresh(setting).fit(...data(1))), expected);
  });

  it('reports progress that ends complete, and can be aborted at each report', async () => {
    const method = 'fitTransform' in fresh() ? 'fitTransform' : 'fit';
    const reports = [];
    await fresh()[method](...withOptions(data(1), { onProgress: (report) => reports.push(report) }));
    expect(reports.at(-1).done).toBe(reports.at(-1).total);

    for (const stage of new Set(reports.map((report) => report.stage))) {
      const estimator = fresh();
      const controller = new AbortController();
      const onProgress = (report) => report.stage === stage && controller.abort(new Error('enough'));
      await expect(
        estimator[method](...withOptions(data(1), { signal: controller.signal, onProgress })),
      ).rejects.toThrow('enough');
      expect(estimator.isFitted).toBe(false);
    }
  });

  it('does nothing under a signal that is already aborted', async () => {
    await expect(fresh().fit(...withOptions(data(1), { signal: AbortSignal.abort() }))).rejects.toMatchObject({
      name: 'AbortError',
    });
  });
});
