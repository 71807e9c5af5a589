// Figures, and the explorer in Chromium. Each figure is the first of its process, so it also loads the code and the font.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const CHROMIUM = process.env.CHROMIUM ?? '/usr/bin/chromium';
const FEATURES = 132;
const SAMPLES = 12;
const CLICKS = 40;

function figure(name, options) {
  async function prepare() {
    const voxlearn = await import('voxlearn');
    const [grey, white] = [voxlearn.loadMni152GmTemplate, voxlearn.loadMni152WmTemplate].map((load) =>
      load({ resolution: 3 }),
    );
    const map = await voxlearn.mathImg(({ a, b }) => 6 * (a - b), { a: await grey, b: await white });
    await voxlearn.saveImg(map, 'map.nii.gz');
    return voxlearn;
  }
  return {
    hasPeer: true,
    prepare,
    run: (voxlearn) => voxlearn[name]('map.nii.gz', { threshold: 3, outputFile: 'figure.png', ...options }),
  };
}

async function writeExplorer() {
  const { exploreVoxels, loadMni152BrainMask, Matrix, VoxelwiseEncoder } = await import('voxlearn');
  const mask = await loadMni152BrainMask({ resolution: 4 });
  const voxels = mask.data.filter(Boolean).length;
  const wavy = (columns) =>
    new Matrix(
      SAMPLES,
      columns,
      Float32Array.from({ length: SAMPLES * columns }, (_, at) => Math.sin(at * at)),
    );
  const encoder = await new VoxelwiseEncoder({ mask, alphas: [1], cv: 2 }).fit(wavy(voxels), wavy(FEATURES));
  const tree = encoder.featureNames_.map((name, id) => ({ id, name, parent: id === 0 ? null : (id - 1) >> 2 }));
  await exploreVoxels(encoder, { tree, outputFile: 'explorer.html' });
  return voxels;
}

/** The milliseconds from each press of the mouse to the end of the frame that answers it. */
async function timeClicks(page) {
  await page.evaluate(() => {
    const since = (event) =>
      new Promise((done) =>
        globalThis.requestAnimationFrame(() => setTimeout(() => done(performance.now() - event.timeStamp))),
      );
    globalThis.delays = [];
    for (const type of ['pointerdown', 'click'])
      globalThis.addEventListener(type, (event) => globalThis.delays.push(since(event)));
  });
  for (let click = 0; click < CLICKS; click++) {
    if (click === CLICKS / 2) await page.click('#show-tree');
    await page.click('#cut-z canvas', { position: { x: 60 + (click % 2) * 110, y: 200 - 2 * click } });
    await page.locator('#bars button:visible, #tree button:visible').nth(click).click();
  }
  return (await page.evaluate(() => Promise.all(globalThis.delays))).sort((a, b) => a - b);
}

const explorer = {
  prepare: () => (existsSync(CHROMIUM) ? writeExplorer() : null),
  async run(voxels) {
    if (voxels === null) return { summary: `skipped: there is no ${CHROMIUM}` };
    const browser = await (await import('playwright-core')).chromium.launch({ executablePath: CHROMIUM });
    try {
      const page = await browser.newPage();
      const start = performance.now();
      await page.goto(`${pathToFileURL(resolve('explorer.html')).href}#at=0,0,36`);
      await page.waitForSelector('body.ready');
      const opening = (performance.now() - start) / 1000;
      const delays = await timeClicks(page);
      const [median, slowest] = [delays[delays.length >> 1], delays.at(-1)].map(Math.round);
      return {
        summary: `${voxels} voxels × ${FEATURES}: opens in ${opening.toFixed(1)} s; a click takes ${median} ms, at most ${slowest}`,
      };
    } finally {
      await browser.close();
    }
  },
  note: (_, { summary }) => summary,
};

export const FIGURE_JOBS = {
  stat_map_png: figure('plotStatMap', {}),
  glass_brain_png: figure('plotGlassBrain', {}),
  explorer,
};
