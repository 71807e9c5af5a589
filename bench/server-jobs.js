// What a server needs of the library: an event loop that keeps turning, flat memory, and quick refusals.
import { writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { PAST_LIMITS } from '../test/readers/past-limits.js';
import { labelsOf } from './labels.js';

/** The same job, whose note is the longest time that a timer of one millisecond had to wait. */
function watched({ inputs, prepare, run }) {
  async function watch(...args) {
    let last = performance.now();
    let longest = 0;
    const timer = setInterval(() => {
      longest = Math.max(longest, performance.now() - last);
      last = performance.now();
    }, 1);
    await run(...args);
    await setTimeout(2);
    clearInterval(timer);
    return { longest };
  }
  return { inputs, prepare, run: watch, note: (_, { longest }) => `longest stall ${longest.toFixed(0)} ms` };
}

const onTask = (run) => ({ inputs: 'task', run });
const mask = 'task_mask.nii.gz';

const WHOLE_BRAIN = {
  nested: onTask(async (voxlearn) => {
    const { y, groups } = await labelsOf(voxlearn, 'task2');
    await voxlearn.evaluateDecoder(new voxlearn.Decoder({ mask, cv: 3 }), 'task2.nii.gz', y, { groups });
  }),
  frem: onTask(async (voxlearn) => {
    await new voxlearn.FREMClassifier({ mask, cv: 10 }).fit('task2.nii.gz', (await labelsOf(voxlearn, 'task2')).y);
  }),
  predict: onTask(async (voxlearn) => {
    const decoder = await new voxlearn.Decoder({ cv: 2 }).fit('task8.nii.gz', (await labelsOf(voxlearn, 'task8')).y);
    await decoder.predict('task8.nii.gz');
  }),
  model_files: onTask(async ({ load, VoxelwiseEncoder }) => {
    await (await new VoxelwiseEncoder({ mask, cv: 2 }).fit('clean2.nii.gz', 'features.tsv')).save('encoder.vxl');
    await load('encoder.vxl');
  }),
  image_files: {
    inputs: 'rest',
    async run({ loadImg, saveImg }) {
      const img = await loadImg('rest.nii.gz');
      for (const path of ['copy.nii', 'copy.nii.gz']) await saveImg(img, path);
      await loadImg('copy.nii');
    },
  },
};

const ALSO_WATCHED = [
  ...['svc_8_classes', 'logistic_2_classes', 'svr', 'searchlight_slab', 'encoder_ridge'],
  ...['clean_voxels', 'resample_voxels', 'map_signals', 'atlas_8_subjects', 'ward_1000', 'rena_5000', 'kmeans_200'],
  ...['tangent', 'group_sparse', 'edge_permutations', 'first_level', 'trial_maps_lss', 'group_clusters'],
  'procrustes_template',
];

/** Fits of several kinds in turn, on threads and inline. The note has the memory after every fifth of them. */
const thousandFits = {
  async run(voxlearn, isSmall) {
    setFlagsFromString('--expose-gc');
    const collectGarbage = runInNewContext('gc');
    const { mask, subjects } = await voxlearn.simulateStudy({ nSubjects: 1, nRuns: 2, voxelSize: 12 });
    const [{ bold, labels }] = subjects;
    const fits = [
      () => new voxlearn.Decoder({ mask, cv: 3 }).fit(bold, labels),
      () => new voxlearn.Decoder({ mask, cv: 3, executor: voxlearn.threadExecutor() }).fit(bold, labels),
      () => new voxlearn.NiftiMasker({ maskImg: mask, smoothingFwhm: 12, detrend: true }).fitTransform(bold),
      () => new voxlearn.Parcellations({ mask, method: 'rena', nParcels: 20 }).fit(bold),
    ];
    const total = isSmall ? 20 : 1000;
    const measurements = [];
    for (let done = 1; done <= total; done++) {
      await fits[done % fits.length]();
      if (done % (total / 5) !== 0) continue;
      // Only the heap is read after a collection, so that the resident size is what a server would see.
      const { rss } = process.memoryUsage();
      collectGarbage();
      measurements.push({ rss, heap: process.memoryUsage().heapUsed });
    }
    return { measurements };
  },
  note(_, { measurements }) {
    const list = (field, digits) =>
      measurements.map((measurement) => (measurement[field] / 2 ** 20).toFixed(digits)).join(', ');
    return `resident ${list('rss', 0)} MiB; live heap ${list('heap', 1)} MiB`;
  },
};

export function savePastLimits() {
  for (const [name, make] of PAST_LIMITS) writeFileSync(name, make());
}

const refusals = {
  inputs: 'pastLimits',
  async run(voxlearn) {
    const times = [];
    for (const [name, , read] of PAST_LIMITS) {
      const start = performance.now();
      const outcome = await voxlearn[read](name).catch((error) => error);
      if (!(outcome instanceof voxlearn.VoxlearnError)) throw new Error(`${name} was not refused`);
      times.push({ name, milliseconds: performance.now() - start });
    }
    return times.sort((a, b) => b.milliseconds - a.milliseconds);
  },
  note: (_, times) => `${times.length} files; the slowest is ${times[0].name}, ${times[0].milliseconds.toFixed(0)} ms`,
};

/** `jobs` are the timed ones, some of which are run again here. */
export function serverJobs(jobs) {
  const toWatch = [...ALSO_WATCHED.map((name) => [name, jobs[name]]), ...Object.entries(WHOLE_BRAIN)];
  return {
    ...Object.fromEntries(toWatch.map(([name, job]) => [`stall_${name}`, watched(job)])),
    thousand_fits: thousandFits,
    refusals,
  };
}
