import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { imgToBytes, load, tableToBytes } from '../../src/index.js';
import { CHROMIUM } from '../support/chromium.js';
import { study } from '../support/index.js';

async function serve() {
  const server = spawn(process.execPath, ['examples/browser/serve.js', '0']);
  onTestFinished(() => void server.kill());
  const [line] = await once(server.stdout, 'data');
  return `http://127.0.0.1:${/:(\d+)/.exec(String(line))[1]}`;
}

it('serves the page isolated, and nothing else of the folder', async () => {
  const origin = await serve();
  expect((await fetch(origin)).headers.get('cross-origin-embedder-policy')).toBe('require-corp');
  for (const path of ['/voxlearn/package.json', '/voxlearn/dist/..%2fpackage.json', '/voxlearn/dist/'])
    expect((await fetch(origin + path)).status).toBe(404);
  expect((await fetch(origin, { method: 'POST', body: 'x' })).status).toBe(405);
});

describe.skipIf(CHROMIUM === undefined)('the page', () => {
  it('can be cancelled, explains a mistake, and decodes dropped files without a request elsewhere', async () => {
    const origin = await serve();
    const browser = await (await import('playwright-core')).chromium.launch({ executablePath: CHROMIUM });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const faults = [];
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on(
      'request',
      (request) =>
        /^(blob|data):/.test(request.url()) || request.url().startsWith(origin) || faults.push(request.url()),
    );
    await page.goto(origin);
    expect(await page.evaluate('crossOriginIsolated')).toBe(true);

    await page.evaluate("document.getElementById('simulate').click(), document.getElementById('cancel').click()");
    await page.getByText('Cancelled.').waitFor();

    const { bold, mask, y, groups } = study({ effect: 2 });
    const rows = y.map((label, volume) => ({ label: ['face', 'house'][label], run: groups[volume] }));
    const give = (role, name, bytes) =>
      page.setInputFiles(`#${role} input`, { name, mimeType: 'application/octet-stream', buffer: Buffer.from(bytes) });
    await give('bold', 'run.nii.gz', await imgToBytes(bold));
    await give('mask', 'mask.nii.gz', await imgToBytes(mask));
    await give('labels', 'short.tsv', await tableToBytes(rows.slice(1)));
    await page.click('#decode');
    await page.getByText(/run.nii.gz has 48 volumes, but .* 47/).waitFor();

    await give('labels', 'labels.tsv', await tableToBytes(rows));
    await page.getByText('labels.tsv').waitFor();
    await page.click('#decode');
    await page.frameLocator('#report').getByRole('heading', { name: 'Decoding run.nii.gz' }).waitFor();
    expect(await page.textContent('#score')).toBe('100.0%');
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('decoder.vxl').click()]);
    const decoder = await load(readFileSync(await download.path()));
    expect(await decoder.predict(bold)).toEqual(rows.map(({ label }) => label));
    expect(faults).toEqual([]);
  });
});
