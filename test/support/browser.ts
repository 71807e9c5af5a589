import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, onTestFinished } from 'vitest';
import { CHROMIUM } from './chromium.js';
import { temporaryFile } from './index.js';

const LAPTOP = { width: 1200, height: 800 };
export const PHONE = { width: 390, height: 800 };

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
  return (page ??= await browser.newPage({ offline: true, viewport: LAPTOP }));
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
  onTestFinished(async () => {
    for (const [event, listener] of Object.entries(listeners)) tab.off(event, listener);
    await tab.emulateMedia({ media: null, colorScheme: null });
    await tab.setViewportSize(LAPTOP);
    expect(faults).toEqual([]);
  });
  await tab.goto(address + hash);
  return tab;
}

/** How far the page reaches past the right edge of the window, in pixels. */
export const overhangOf = (tab) => tab.evaluate(() => document.documentElement.scrollWidth - innerWidth);

/** The lowest contrast between the text of some elements and what is behind it, as WCAG defines it. */
export function contrastOf(tab, selector) {
  return tab.locator(selector).evaluateAll((all) => {
    const luminance = (color) =>
      color
        .match(/[\d.]+/g)
        .slice(0, 3)
        .map((byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((total, value, channel) => total + value * [0.2126, 0.7152, 0.0722][channel], 0.05);
    const behind = (node) => {
      const { backgroundColor } = getComputedStyle(node);
      return backgroundColor.endsWith(', 0)') ? behind(node.parentElement) : backgroundColor;
    };
    const opacity = (node) => (node ? getComputedStyle(node).opacity * opacity(node.parentElement) : 1);
    const ratios = all.map((node) => luminance(getComputedStyle(node).color) / luminance(behind(node)));
    return Math.min(...ratios.map((ratio, index) => Math.max(ratio, 1 / ratio) * opacity(all[index])));
  });
}
