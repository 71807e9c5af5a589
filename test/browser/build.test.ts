// The browser build in Chromium, beside Node.
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CHROMIUM, launchChromium, openServed } from '../../scripts/served-page.js';
import * as voxlearn from '../../src/index.js';
import { temporaryFolder } from '../support/index.js';
import * as analyses from './analyses.js';

const NAMES = { bold: 'bold.nii.gz', mask: 'mask.nii', table: 'labels.tsv' };
const LARGE_ASSETS = /icbm152|Arimo|niivue|resvg/;

/** Runs one of analyses.js's functions in the page. */
const runIn = ({ page }, group, name) =>
  // As text, since vitest would rewrite the imports of a function.
  page.evaluate(`(async () => {
    const [voxlearn, analyses] = await Promise.all([import('/dist/browser/index.js'), import('/test/analyses.js')]);
    const files = {};
    for (const [role, name] of Object.entries(${JSON.stringify(NAMES)}))
      files[role] = new File([await (await fetch('/study/' + name)).blob()], name);
    return analyses.${group}.${name}(voxlearn, files);
  })()`);

it('has a browser build of every entry', () => {
  const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(({ types }) => types);
  for (const entry of entries) {
    expect(Object.keys(entry), entry.default).toEqual(['types', 'browser', 'default']);
    expect(readFileSync(entry.browser, 'utf8')).toContain('report-loader.js');
  }
});

describe.skipIf(CHROMIUM === undefined)('in Chromium', () => {
  let browser;
  let folders;
  const files = {};
  const inNode = {};

  beforeAll(async () => {
    const study = mkdtempSync(join(tmpdir(), 'voxlearn-study-'));
    const { mask, subjects } = await voxlearn.simulateStudy({ nSubjects: 1, nRuns: 2, voxelSize: 14 });
    const [{ bold, labels, runs }] = subjects;
    await voxlearn.saveImg(bold, join(study, NAMES.bold));
    await voxlearn.saveImg(mask, join(study, NAMES.mask));
    await voxlearn.writeTable(
      labels.map((label, index) => ({ label, run: runs[index] })),
      join(study, NAMES.table),
    );
    for (const [role, name] of Object.entries(NAMES)) files[role] = new File([readFileSync(join(study, name))], name);
    folders = { '/dist/': 'dist', '/data/': 'data', '/test/': 'test/browser', '/study/': study };
    browser = await launchChromium();
  }, 60_000);

  afterAll(async () => {
    await browser?.close();
    rmSync(folders['/study/'], { recursive: true });
  });

  const expected = (group, name) => (inNode[name] ??= analyses[group][name](voxlearn, files));

  describe.each([
    ['with isolation', true],
    ['without isolation', false],
  ])('%s', (_, isolated) => {
    let tab;
    beforeAll(async () => void (tab = await openServed(browser, folders, { isolated })), 60_000);
    afterEach(() => expect(tab.faults.splice(0)).toEqual([]));
    afterAll(() => tab.close());

    it('fits on workers, and loads no template, font or viewer for that', async () => {
      expect(await tab.page.evaluate('typeof SharedArrayBuffer')).toBe(isolated ? 'function' : 'undefined');
      expect(await runIn(tab, 'EXACT', 'decoder')).toEqual(await expected('EXACT', 'decoder'));
      expect(tab.workers.length).toBeGreaterThan(0);
      expect(tab.requests.filter((path) => LARGE_ASSETS.test(path))).toEqual([]);
    });

    it.each(['parcellation', 'template', 'messages'])("gives Node's %s", async (name) => {
      expect(await runIn(tab, 'EXACT', name)).toEqual(await expected('EXACT', name));
    });

    it.each(Object.keys(analyses.TO_ROUNDING))("gives Node's %s, to rounding", async (name) => {
      const values = await expected('TO_ROUNDING', name);
      expect(await runIn(tab, 'TO_ROUNDING', name)).toEqual(values.map((value) => expect.closeTo(value, 5)));
    });

    it('keeps the warnings of overlapping fits apart', async () => {
      expect(await runIn(tab, 'IN_A_PAGE', 'overlappingWarnings')).toEqual([['VOXLEARN_NOT_CONVERGED'], []]);
    });

    it('can be aborted', async () => {
      expect(await runIn(tab, 'IN_A_PAGE', 'abort')).toBe('enough');
    });

    if (isolated) {
      it('draws figures and writes reports', async () => {
        const { width, methods, html } = await runIn(tab, 'IN_A_PAGE', 'drawing');
        expect(width).toBeGreaterThan(20);
        expect(methods).toContain('support vector');
        expect(html).toContain('data:image/png;base64,');
      });

      it("exports Node's names, and says which need a file system", async () => {
        const names = await tab.page.evaluate("import('/dist/browser/index.js').then(Object.keys)");
        expect(names).toEqual(Object.keys(voxlearn).sort());
        expect(await runIn(tab, 'IN_A_PAGE', 'refusals')).toEqual(
          [
            /bold\.nii\.gz needs a file system/,
            /^saveImg needs a file system/,
            /option memory needs a file system/,
            /^firstLevelFromBids needs a file system/,
            /^simulateBidsStudy needs a file system/,
            /^queueExecutor needs a file system/,
            /a browser cannot load/,
          ].map((pattern) => expect.stringMatching(pattern)),
        );
      });
    }
  });

  it('names an asset that the server lacks', async () => {
    const partial = temporaryFolder();
    cpSync('dist/browser', join(partial, 'browser'), {
      recursive: true,
      filter: (path) => !path.endsWith('/worker.js'),
    });
    const tab = await openServed(browser, { ...folders, '/dist/': partial, '/data/': partial }, { isolated: false });
    onTestFinished(tab.close);
    expect(await runIn(tab, 'IN_A_PAGE', 'missingFiles')).toEqual([
      expect.stringContaining('asset icbm152/t1.nii.gz is missing'),
      expect.stringContaining('asset worker.js is missing'),
    ]);
  });
});
