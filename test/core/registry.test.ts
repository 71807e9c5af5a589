// Another package's estimator, with and without a registration. scripts/check-install.js runs one on threads.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import {
  BaseRegressor,
  BaseTransformer,
  crossValScore,
  Decoder,
  Estimator,
  LinearSVC,
  load,
  Matrix,
  numberFrom,
  option,
  Pipeline,
  register,
  Ridge,
  runTasks,
  threadExecutor,
} from '../../src/index.js';
import { noise, noiseMatrix, temporaryFile } from '../support/index.js';

/** Threads import every registered module, also in later test files, so it has to be JavaScript. */
const LIBRARY = new URL('../../dist/index.js', import.meta.url).href;

const X = noiseMatrix(30, 3);
const y = noise(30, 2);
const options = { shift: option(numberFrom(0), 0, 'a number, 0 or more') };

const meanModel = () =>
  class Mean extends BaseRegressor {
    constructor(given = {}) {
      super(options, given);
    }
    learn({ y: { values } }) {
      return { level: values.reduce((a, b) => a + b) / values.length + this.options.shift };
    }
    decide({ level }, rows) {
      return new Matrix(rows.rows, 1).fill(level);
    }
  };

it('is checked, cloned and cross-validated without one, on the calling thread, but not saved', async () => {
  const Mean = meanModel();
  expect(() => new Mean({ shfit: 1 })).toThrow('Did you mean shift?');
  const scores = await crossValScore(new Mean({ shift: 1 }), X, y, { executor: threadExecutor() });
  expect(scores).toEqual(await crossValScore(new Mean().setParams({ shift: 1 }).clone(), X, y));
  await expect(new Pipeline([new Mean()]).save(temporaryFile('mean.vxl'))).rejects.toThrow(
    /option steps is an instance of Mean.*register the class/,
  );
});

it("is saved and loaded with one, even under a name of the library's", async () => {
  const Mean = meanModel();
  register(Mean, { name: 'Ridge' });
  const path = temporaryFile('mean.vxl');
  const fitted = await new Mean({ shift: 2 }).fit(X, y);
  await fitted.save(path);
  const loaded = await load(path);
  expect([loaded.constructor, loaded.getParams(), await loaded.predict(X)]).toEqual([
    Mean,
    { shift: 2 },
    await fitted.predict(X),
  ]);
  await new Ridge().save(path);
  expect(await load(path)).toBeInstanceOf(Ridge);
});

it('gets y and the columns that it asks for, as a step of a pipeline', async () => {
  const seen = [];
  class Watcher extends Estimator {
    constructor(given = {}) {
      super({}, given);
    }
    get sampleColumns() {
      return ['sampleWeight'];
    }
    fit(rows, targets, { sampleWeight, groups, ...run }) {
      seen.push([rows.rows, targets.length, [...sampleWeight], groups]);
      return this.runFit(run, () => ({}));
    }
    transform = (rows) => rows;
  }
  class Negate extends BaseTransformer {
    constructor(given = {}) {
      super({}, given);
    }
    learn = () => ({});
    project = (_, rows) => Matrix.from(rows).neg();
  }
  const sampleWeight = [...y.keys()];
  await crossValScore(new Pipeline([new Negate(), new Watcher(), new Ridge()]), X, y, {
    sampleWeight,
    groups: sampleWeight.map((sample) => sample < 15),
  });
  expect(seen).toEqual([
    [15, 15, sampleWeight.slice(0, 15), undefined],
    [15, 15, sampleWeight.slice(15), undefined],
  ]);
});

it("runs a subclass's own fit, and not its parent's fast path", async () => {
  let fits = 0;
  class Counting extends LinearSVC {
    fit(...args) {
      fits++;
      return super.fit(...args);
    }
  }
  const wide = noiseMatrix(30, 50);
  const labels = Array.from(y, (value) => value > 0);
  await crossValScore(new Counting(), wide, labels, { cv: 3 });
  await new Decoder({ estimator: new Counting(), cv: 2 }).fit(wide, labels);
  expect(fits).toBe(5);
});

it.each([
  [() => register(Ridge), 'a class of your own'],
  [() => register({}), 'extends Estimator'],
  [() => register(meanModel(), { module: 'https://example.org/mean.js' }), 'Give import.meta.url'],
  [
    () => [{ module: LIBRARY }, {}].forEach((more) => register(meanModel(), { name: 'Twice', ...more })),
    "'Twice' is already registered",
  ],
  [() => runTasks({ name: 'add', run: (a, b) => a + b }, 1, [2]), 'is not registered'],
])('refuses a registration that could not work (%#)', async (call, message) => {
  await expect(async () => call()).rejects.toThrow(message);
});

describe('in a program of its own', () => {
  const library = JSON.stringify(LIBRARY);
  const definition = `
    import { isMainThread } from 'node:worker_threads';
    import * as voxlearn from ${library};
    const where = { name: 'where', run: (shared, input) => [shared + input, isMainThread] };
    class Where extends voxlearn.BaseRegressor {
      constructor(given = {}) { super({}, given); }
      learn() { return { level: Number(isMainThread) }; }
      decide({ level }, X) { return new voxlearn.Matrix(X.rows, 1).fill(level); }
    }
    voxlearn.register(Where, { module: import.meta.url, tasks: [where] });`;
  const use = `
    const executor = voxlearn.threadExecutor();
    const predicted = await voxlearn.crossValPredict(new Where(), [[1], [2], [3], [4]], [1, 2, 3, 4], { cv: 2, executor });
    await new Where().save('where.vxl');
    console.log(JSON.stringify([[...predicted], await voxlearn.runTasks(where, 10, [1, 2], { executor })]));`;

  async function run(files) {
    const folder = dirname(temporaryFile('main.mjs'));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    const node = (file) => promisify(execFile)(process.execPath, [file], { cwd: folder });
    return { node, ...(await node('main.mjs')) };
  }

  it('runs on threads, with its tasks, and is loaded only where it is registered', async () => {
    const { node, stdout } = await run({
      'where.mjs': `${definition} export { Where, where };`,
      'main.mjs': `import * as voxlearn from ${library}; import { Where, where } from './where.mjs'; ${use}`,
      'other.mjs': `import { load } from ${library}; await load('where.vxl');`,
    });
    expect(JSON.parse(stdout)).toEqual([
      [0, 0, 0, 0],
      [
        [11, false],
        [12, false],
      ],
    ]);
    await expect(node('other.mjs')).rejects.toThrow('it holds a Where, a class that is not registered here');
  });

  it('stays on the calling thread, and says so, if threads would have to run the main file again', async () => {
    const { stdout, stderr } = await run({ 'main.mjs': definition + use });
    expect(JSON.parse(stdout)).toEqual([
      [1, 1, 1, 1],
      [
        [11, true],
        [12, true],
      ],
    ]);
    expect(stderr).toContain('move that to a module of its own');
  });
});
