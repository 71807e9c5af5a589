// The page's controls. The analysis itself is in analysis.js.
import { decode, readTable, simulateFiles } from './analysis.js';

const USUAL_LABELS = /^(labels?|condition|trial_type|target)$/i;
const USUAL_RUNS = /^(runs?|chunks|session|groups?)$/i;
const MAX_CLASSES = 24;

const element = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};

const files = { bold: null, mask: null, labels: null };
let simulated = [];
let rows = [];
let running = null;
let urls = [];

function showError(error) {
  element('error').textContent = error?.message ?? '';
  element('error').hidden = error === null;
}

const sizeOf = ({ size }) => (size < 1e6 ? `${Math.ceil(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`);
const columnOf = (name) => rows.map((row) => (row[name] === null ? null : String(row[name])));
const chosenClasses = () => [...document.querySelectorAll('#classes :checked')].map(({ value }) => value);

function refresh() {
  for (const [role, file] of Object.entries(files)) {
    element(role).classList.toggle('filled', file !== null);
    element(role).querySelector('output').textContent = file
      ? `${file.name} · ${sizeOf(file)}`
      : 'Drop a file, or click';
  }
  element('design').hidden = rows.length === 0;
  element('no-runs').hidden = element('run-column').value !== '';
  element('inputs').disabled = element('simulate').disabled = running !== null;
  element('decode').disabled = running !== null || files.bold === null || chosenClasses().length < 2;
  element('cancel').hidden = element('progress').hidden = running === null;
}

function listClasses() {
  const counts = new Map();
  for (const label of columnOf(element('label-column').value))
    if (label !== null) counts.set(label, (counts.get(label) ?? 0) + 1);
  const choices = [...counts].map(([value, count]) =>
    make(
      'label',
      {},
      make('input', { type: 'checkbox', value, checked: !/^rest$/i.test(value) }),
      value,
      make('small', {}, count),
    ),
  );
  const tooMany = `This column has ${counts.size} different values. Choose one that names conditions.`;
  element('classes').replaceChildren(...(counts.size > MAX_CLASSES ? [tooMany] : choices));
}

async function readLabels(file) {
  // Labels are names, even those that look like numbers.
  const [first = {}] = await readTable(file);
  const columns = Object.keys(first);
  rows = await readTable(file, { textColumns: columns });
  const options = () => columns.map((name) => new Option(name, name));
  element('label-column').replaceChildren(...options());
  element('run-column').replaceChildren(new Option('none', ''), ...options());
  element('label-column').value = columns.find((name) => USUAL_LABELS.test(name)) ?? columns[0];
  element('run-column').value = columns.find((name) => USUAL_RUNS.test(name)) ?? '';
  listClasses();
}

function clearResult() {
  showError(null);
  element('status').textContent = '';
  element('result').hidden = true;
}

function remove(role) {
  files[role] = null;
  if (role !== 'labels') return;
  rows = [];
  element('classes').replaceChildren();
}

async function take(role, file) {
  clearResult();
  remove(role);
  // A simulated mask or table must not stay behind among real files.
  if (!simulated.includes(file)) for (const other in files) if (simulated.includes(files[other])) remove(other);
  try {
    if (role === 'labels') await readLabels(file);
    files[role] = file;
  } catch (error) {
    showError(error);
  }
  refresh();
}

/** The options of one step's calls, which move the progress bar. */
function during(step) {
  const steps = [...element('steps').children];
  const current = steps.findIndex(({ dataset }) => dataset.step === step);
  steps.forEach((item, index) => (item.className = index < current ? 'done' : index === current ? 'current' : ''));
  const onProgress = ({ stage, done, total }) => {
    Object.assign(element('bar'), { max: total, value: done });
    element('status').textContent = `${stage}: ${done} of ${total}`;
  };
  return { signal: running.signal, onProgress };
}

function showResult({ evaluation: { score, chance, interval }, report, model, maps }, seconds) {
  urls.forEach((url) => URL.revokeObjectURL(url));
  const downloads = [report, model, ...maps];
  urls = downloads.map((file) => URL.createObjectURL(file));
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  element('score').textContent = percent(score);
  element('context').textContent =
    `on held-out volumes (95% interval: ${interval.map(percent).join(' to ')}). Chance is ${percent(chance)}.`;
  element('downloads').replaceChildren(
    ...downloads.map(({ name }, index) => make('a', { href: urls[index], download: name }, name)),
  );
  element('status').textContent = `Done in ${seconds.toFixed(1)} s.`;
  element('report').src = urls[0];
  element('result').hidden = false;
  element('result').scrollIntoView({ behavior: 'smooth' });
}

async function analyse(isSimulated) {
  running = new AbortController();
  clearResult();
  refresh();
  try {
    if (isSimulated) {
      const study = await simulateFiles(during('read'));
      simulated = Object.values(study);
      for (const [role, file] of Object.entries(study)) await take(role, file);
    }
    const started = performance.now();
    const runColumn = element('run-column').value;
    const design = { labels: columnOf(element('label-column').value), runs: runColumn ? columnOf(runColumn) : null };
    const result = await decode({ ...files, ...design, classes: chosenClasses() }, during);
    showResult(result, (performance.now() - started) / 1000);
  } catch (error) {
    element('status').textContent = running.signal.aborted ? 'Cancelled.' : '';
    if (!running.signal.aborted) showError(error);
  }
  running = null;
  refresh();
}

/** Of several files dropped at once, the table is known by its ending and the mask by its name. */
const roleOf = ({ name }) => (/\.([tc]sv|txt|xlsx)$/i.test(name) ? 'labels' : /mask/i.test(name) ? 'mask' : 'bold');

for (const role of Object.keys(files)) {
  const input = element(role).querySelector('input');
  input.addEventListener('change', async () => {
    if (input.files.length > 0) await take(role, input.files[0]);
    input.value = '';
  });
  element(role).addEventListener('dragenter', () => element(role).classList.add('over'));
  for (const event of ['dragleave', 'drop'])
    element(role).addEventListener(event, () => element(role).classList.remove('over'));
}
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', async (event) => {
  event.preventDefault();
  if (running !== null) return;
  const dropped = [...event.dataTransfer.files];
  const target = dropped.length === 1 ? event.target.closest('.slot')?.id : undefined;
  // The table comes last, so that an error in it stays on the page.
  dropped.sort((a, b) => (roleOf(a) === 'labels') - (roleOf(b) === 'labels'));
  for (const file of dropped) await take(target ?? roleOf(file), file);
});
element('label-column').addEventListener('change', listClasses);
element('design').addEventListener('change', refresh);
element('decode').addEventListener('click', () => analyse(false));
element('simulate').addEventListener('click', () => analyse(true));
element('cancel').addEventListener('click', () => running?.abort());
refresh();
