// Bundles the apps of test/bundled with esbuild, webpack and Vite, with no setting but the target, and runs them.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as esbuild from 'esbuild';
import * as vite from 'vite';
import webpack from 'webpack';
import { launchChromium, openServed } from './served-page.js';

const DRAWN = { isPng: true, hasViewer: true };

async function runNode(file) {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [file]);
  assert.equal(stderr, '');
  return JSON.parse(stdout);
}

async function byEsbuild(app, format, name) {
  const outfile = join(app, 'out', name);
  const options = { bundle: true, platform: 'node', format, minify: true, outfile };
  const { warnings } = await esbuild.build({ entryPoints: [join(app, 'server.js')], ...options });
  assert.deepEqual(warnings, []);
  return name;
}

async function byWebpack(app) {
  const stats = await promisify(webpack)({
    context: app,
    entry: './server.js',
    target: 'node',
    mode: 'production',
    // Terser would take most of this check's time, and esbuild's and Vite's bundles are minified.
    optimization: { minimize: false },
    output: { path: join(app, 'out/webpack'), filename: '[name].cjs' },
  });
  assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString('errors-warnings'));
  return 'webpack/main.cjs';
}

async function checkVite(app, fitted) {
  await vite.build({ root: app, configFile: false, logLevel: 'error', build: { outDir: 'site' } });
  const browser = await launchChromium();
  try {
    for (const isolated of [true, false]) {
      const tab = await openServed(browser, { '/': join(app, 'site') }, { isolated, path: '/index.html' });
      try {
        assert.deepEqual(await tab.page.evaluate('app.fit()'), fitted);
        assert.ok(tab.workers.length > 0, 'The page started no worker.');
        assert.doesNotMatch(tab.requests.join(), /\.nii|Arimo|niivue|resvg/);
        if (isolated) assert.deepEqual(await tab.page.evaluate('app.draw()'), DRAWN);
        assert.deepEqual(tab.faults, []);
      } finally {
        await tab.close();
      }
    }
  } finally {
    await browser.close();
  }
}

/** @param app - a project in which the package is installed, with none above it; it is moved aside at the end */
export async function checkBundlers(app) {
  cpSync('test/bundled', app, { recursive: true });
  const [expected, ...bundles] = await Promise.all([
    runNode(join(app, 'server.js')),
    byEsbuild(app, 'esm', 'esbuild.mjs'),
    byEsbuild(app, 'cjs', 'esbuild.cjs'),
    byWebpack(app),
  ]);
  assert.deepEqual(expected, { fitted: { ...expected.fitted, name: 'Decoder' }, drawn: DRAWN, usedThreads: true });
  const runAll = (folder) => Promise.all(bundles.map((name) => runNode(join(folder, name))));
  const [outcomes] = await Promise.all([runAll(join(app, 'out')), checkVite(app, expected.fitted)]);
  for (const outcome of outcomes) assert.deepEqual(outcome, expected);

  // As on a server that gets the bundle alone.
  renameSync(join(app, 'out'), `${app}-deployed`);
  renameSync(app, `${app}-gone`);
  for (const { fitted, usedThreads, drawn } of await runAll(`${app}-deployed`)) {
    assert.deepEqual({ fitted, usedThreads }, { fitted: expected.fitted, usedThreads: true });
    assert.match(drawn, /asset icbm152\/t1\.nii\.gz is missing.* keep voxlearn external/);
  }
}
