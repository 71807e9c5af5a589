import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { FileError, plotMatrix } from '../../src/index.js';
import { pixelsOf, spotOf } from '../support/figures.js';
import { temporaryFile, temporaryFolder, warnings } from '../support/index.js';

const titled = (title, more = {}) => plotMatrix([[1, -1]], { title, colorbar: false, ...more });

it('writes SVG and PNG by the ending, and a PNG states its resolution', async () => {
  const svg = temporaryFile('figure.svg');
  const png = temporaryFile('figure.PNG');
  const figure = await titled('a', { outputFile: svg });
  await figure.savefig(png, { dpi: 192 });
  const bytes = readFileSync(png);
  expect(readFileSync(svg, 'utf8')).toBe(figure.toSvg());
  expect([bytes.readUInt32BE(16), bytes.readUInt32BE(20)]).toEqual([2 * figure.width, 2 * figure.height]);
  expect(bytes.readUInt32BE(bytes.indexOf('pHYs') + 4)).toBe(Math.round(192 / 0.0254));
});

it('sets text in its own font, which has Greek and Cyrillic, as wide as it was measured', async () => {
  const figure = await titled('Wβж'.repeat(8));
  const { width, data } = await pixelsOf(figure);
  const inked = [...Array(width).keys()].filter((x) => data[4 * (21 * width + x)] < 128);
  expect(inked.at(-1)).toBeGreaterThan(width - 15);
  expect(inked.at(-1)).toBeLessThan(width - 8);
  expect(warnings()).toEqual([]);
});

it('warns of characters that the font lacks', async () => {
  const pixels = await pixelsOf(await titled('海馬'));
  expect(warnings('VOXLEARN_MISSING_GLYPHS')).toEqual([expect.stringContaining("'海', '馬'")]);
  expect(spotOf(pixels, (red) => red < 128).count).toBeGreaterThan(0);
});

it('leaves no file behind when it cannot write', async () => {
  const figure = await titled('a');
  const folder = temporaryFolder();
  await expect(figure.savefig(join(folder, 'figure.pdf'))).rejects.toThrow('End the name with .svg or .png');
  await expect(figure.savefig(join(folder, 'missing', 'figure.png'))).rejects.toThrow(FileError);
  await expect((await plotMatrix(Array(99).fill(Array(99).fill(1)))).toPng({ dpi: 2400 })).rejects.toThrow('Lower dpi');
  await expect(titled('a', { signal: AbortSignal.abort(), outputFile: join(folder, 'a.svg') })).rejects.toThrow(
    'abort',
  );
  expect(readdirSync(folder)).toEqual([]);
});

it('is not loaded with the package root', () => {
  const hooks = `export function resolve(name, context, next) {
    if (/^(d3-|@resvg)/.test(name)) throw new Error('loaded ' + name);
    return next(name, context);
  }`;
  const program = `(await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    const { plotMatrix } = await import('voxlearn');
    console.log(await plotMatrix([[1]]).catch(({ message }) => message));`;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' })).toMatch(
    /^loaded d3-/,
  );
});
