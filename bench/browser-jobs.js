// The main job in Chromium, from Files that are picked as a user picks them, and then in Node for comparison.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { launchChromium, openServed } from '../scripts/served-page.js';

const FILES = ['task8.nii.gz', 'task_mask.nii.gz', 'task8.tsv'];
const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Runs in the page. It does what `svc_8_classes` does, while a timer notes the longest wait. */
async function fitInPage() {
  const { voxlearn, document } = globalThis;
  const [bold, mask, table] = document.querySelector('input').files;
  let last = performance.now();
  let stall = 0;
  const timer = setInterval(() => {
    stall = Math.max(stall, performance.now() - last);
    last = performance.now();
  }, 5);
  const rows = await voxlearn.readTable(table);
  const decoder = new voxlearn.Decoder({ mask, cv: new voxlearn.LeaveOneGroupOut() });
  const labels = rows.map(({ label }) => label);
  await decoder.fit(bold, labels, { groups: rows.map(({ run }) => run) });
  await new Promise((resolve) => setTimeout(resolve, 5));
  clearInterval(timer);
  const { data } = decoder.coef_;
  const stride = Math.floor(data.length / 5000) | 1;
  return { stall, sample: Array.from(data.filter((_, index) => index % stride === 0)) };
}

function inChromium(isolated) {
  let browser;
  let tab;
  return {
    inputs: 'task',
    async prepare() {
      browser = await launchChromium();
      tab = await openServed(browser, { '/dist/': pathOf('../dist') }, { isolated });
      await tab.page.setContent('<input type="file" multiple>');
      await tab.page.setInputFiles('input', FILES);
      await tab.page.evaluate("import('/dist/browser/index.js').then((module) => void (window.voxlearn = module))");
    },
    run: () => tab.page.evaluate(fitInPage),
    async note(seconds, { stall, sample }) {
      await tab.close();
      await browser.close();
      if (tab.faults.length > 0) throw new Error(tab.faults.join('\n'));
      const node = JSON.parse(execFileSync(process.execPath, [pathOf('measure.js'), 'svc_8_classes', '.']));
      const isSame =
        sample.length === node.sample.length && sample.every((value, index) => value === node.sample[index]);
      return `${(seconds / node.seconds).toFixed(2)} times Node's ${node.seconds.toFixed(2)} s, with ${isSame ? 'the same' : 'OTHER'} weights; the page waited ${Math.round(stall)} ms at most; MiB leaves out Chromium`;
    },
  };
}

export const BROWSER_JOBS = {
  svc_8_classes_chromium: inChromium(true),
  svc_8_classes_chromium_not_isolated: inChromium(false),
};
