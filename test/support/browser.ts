import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, onTestFinished } from 'vitest';
import { CHROMIUM } from './chromium.js';
import { temporaryFile } from './index.js';

let browser;
let page;

/** A suite whose tests may call `open`. It closes the browser at its end, since test files share this module. */
export function inBrowser(name, defineTests) {
  describe.skipIf(CHROMIUM === undefined)(name, () => {
    afterAll(async () => {
      const launched = browser;
      browser = page = undefined;
      await launched?.close();
    });
    defineTests();
  });
}

/** One tab for all tests of a suite, since a new one takes as long as a test. */
async function blankPage() {
  const { chromium } = await import('playwright-core');
  // WebGL runs on the processor, since CI has no graphics card.
  browser ??= await chromium.launch({ executablePath: CHROMIUM, args: ['--enable-unsafe-swiftshader'] });
  return (page ??= await browser.newPage({ offline: true, viewport: { width: 1200, height: 800 } }));
}

/** Opens a page from its file. The test fails if the page logs an error, opens a dialog or asks for anything else. */
export async function open(made, hash = '') {
  const path = temporaryFile('page.html');
  await made.saveAsHtml(path);
  const tab = await blankPage();
  const address = pathToFileURL(path).href;
  const faults = [];
  const isOwn = (url) => /^(data|blob):/.test(url) || url.split('#')[0] === address;
  const listeners = {
    console: (message) => message.type() === 'error' && faults.push(message.text()),
    pageerror: (error) => faults.push(error.stack),
    dialog: (dialog) => (faults.push(`dialog: ${dialog.message()}`), dialog.dismiss()),
    request: (request) => isOwn(request.url()) || faults.push(request.url()),
  };
  for (const [event, listener] of Object.entries(listeners)) tab.on(event, listener);
  onTestFinished(() => {
    for (const [event, listener] of Object.entries(listeners)) tab.off(event, listener);
    expect(faults).toEqual([]);
  });
  await tab.goto(address + hash);
  return tab;
}
