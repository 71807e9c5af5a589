import { writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { show } from '../../src/core/wording.js';
import { Decoder, evaluateDecoder, KFold, LinearSVC, Matrix, plotBars } from '../../src/index.js';
import { withDisplay } from '../../src/core/display.js';
import { inBrowser, open } from '../support/browser.js';
import { HOSTILE } from '../support/figures.js';
import { image, noiseMatrix } from '../support/index.js';

const displayed = (value) => value[Symbol.for('Jupyter.display')]();
const X = noiseMatrix(40, 5);
const y = Array.from({ length: 40 }, (_, sample) => HOSTILE[sample % 4]);

it('prints the corners of a matrix, and only its size within a list or a message', () => {
  const matrix = new Matrix(
    1000,
    300,
    Float32Array.from({ length: 300_000 }, (_, cell) => cell),
  );
  const lines = inspect(matrix).split('\n');
  expect(lines).toHaveLength(13);
  expect(lines[0]).toBe('Matrix (1000 × 300, float32)');
  expect(lines[12].trim().split(/ +/).join(' ')).toBe('999 299700 299701 299702 299703 … 299996 299997 299998 299999');
  expect(inspect([matrix])).toBe('[ Matrix (1000 × 300, float32) ]');
  expect(show(matrix)).toBe('Matrix (1000 × 300, float32)');
  expect(displayed(matrix)['text/html']).toContain('<td>299999</td>');
  expect(displayed(new Matrix(0, 0))['text/plain']).toContain('0 × 0');
  expect(() => inspect(Matrix.prototype)).not.toThrow();
});

it('prints an estimator with the options that were set, and an image without its voxels', async () => {
  expect(inspect(new Decoder({ cv: new KFold({ nSplits: 3 }) }))).toBe('Decoder({ cv: KFold({ nSplits: 3 }) })');
  expect(inspect(await new LinearSVC().fit(X, y))).toBe('LinearSVC(), fitted');
  expect(inspect(image([9, 8, 7], () => 0.123))).toMatch(/^NiftiImage \(9 × 8 × 7, float64\)\n {2}affine: .*\n.*$/);
});

it('shows an evaluation briefly, and leaves it plain data', async () => {
  const evaluation = await evaluateDecoder(new LinearSVC(), X, y, { cv: 5 });
  const text = inspect(evaluation);
  expect(text).toContain(`score: ${Number(evaluation.score.toPrecision(4))}\n`);
  expect(text).toMatch(/folds: 5 × \{ train, test/);
  expect(text.split('\n').length).toBeLessThan(20);
  expect(displayed(evaluation)['text/html'].match(/<table>/g)).toHaveLength(2);
  expect(evaluation).toStrictEqual({ ...evaluation });
});

it("keeps users' text from becoming markup, or steering a terminal", async () => {
  const names = [...HOSTILE, '\u001b[2J'];
  const values = [
    Object.assign(new Matrix(1, 5), { names }),
    withDisplay(Object.fromEntries(names.map((name) => [name, name]))),
    withDisplay(names.map((name) => ({ [names[0]]: name }))),
    new Decoder({ mask: names.join() }),
    await plotBars([1, 2, 3, 4, 5], { labels: names, title: names.join() }),
  ];
  for (const value of values) {
    const { 'text/plain': text, ...media } = displayed(value);
    const [source] = Object.values(media);
    expect(source).toContain('&lt;/script&gt;');
    expect(source).not.toMatch(/<\/script|<img/);
    expect(text + source).not.toContain('\u001b');
  }
});

it('shows a figure as its SVG', async () => {
  const figure = await plotBars([1, 2]);
  const size = `Figure (${figure.width} × ${figure.height} pixels)`;
  expect(displayed(figure)).toEqual({ 'image/svg+xml': figure.toSvg(), 'text/plain': size });
});

inBrowser('a report in a notebook', () => {
  it('stands in a frame of its own, in which its links work', async () => {
    const report = await (await new Decoder({ cv: 2 }).fit(X, y)).generateReport({ title: HOSTILE[2] });
    expect(inspect(report).length).toBeLessThan(1000);
    const notebook = `<link rel="icon" href="data:,"><h1>Notebook</h1>${displayed(report)['text/html']}`;
    const tab = await open({ saveAsHtml: (path) => writeFileSync(path, notebook) });
    const frame = tab.frameLocator('iframe');
    await frame.locator('nav a[href="#methods"]').click();
    expect(await frame.locator('h1').textContent()).toBe(HOSTILE[2]);
    expect(tab.frames()[1].url()).toBe('about:srcdoc#methods');
    expect(await tab.locator('h1').allTextContents()).toEqual(['Notebook']);
  });
});
