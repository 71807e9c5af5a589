import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, warnings } from '../support/index.js';
import { events, folderWith, run, times, tsv } from './inputs.js';

const columns = ['onset', 'duration', 'trial_type'].map((name) => [name, events().map((event) => event[name])]);
/** Three volumes a second apart, every 6 s. */
const CLUSTERED = times(50, 1).map((volume) => 6 * Math.floor(volume / 3) + (volume % 3));
const DERIVED = 'derivatives/fmriprep/sub-1/func';

/** A subject with a run for each sidecar. `raw` is the sidecar at the top of the raw data. */
async function study(sidecars, raw = {}, header = {}) {
  const stems = sidecars.map((_, index) => `${DERIVED}/sub-1_task-a_run-${index}_space-T1w_bold`);
  const root = folderWith({
    'task-a_bold.json': raw,
    'task-a_events.tsv': tsv(Object.fromEntries(columns)),
    ...Object.fromEntries(stems.map((stem, index) => [`${stem}.json`, sidecars[index]])),
  });
  const paths = stems.map((stem) => join(root, `${stem}.nii`));
  for (const path of paths) await vl.saveImg({ ...run(), header }, path);
  const fit = async (options = {}) => {
    const shared = { confoundsStrategy: null, maskImg: false, nJobs: 1 };
    const found = await vl.firstLevelFromBids(root, 'a', 'T1w', { ...shared, ...options });
    return found.models[0].fit(found.imgs[0], { events: found.events[0] });
  };
  return { paths, fit };
}

const column = (design, name) => design.getColumn(design.names.indexOf(name));

describe('VolumeTiming', () => {
  it.each([
    ['beside the image', [{ VolumeTiming: CLUSTERED }], {}],
    ['in the raw data', [{ RepetitionTime: 1 }], { VolumeTiming: CLUSTERED }],
  ])('%s samples the response and the drifts when the volumes were acquired', async (_, sidecars, raw) => {
    const [design] = (await (await study(sidecars, raw)).fit()).designMatrices_;
    // The two designs round the onsets to grids of 0.04 and 0.02 s.
    const everySecond = column(await vl.makeFirstLevelDesignMatrix(times(100, 1), { events: events() }), 'a');
    expectClose(
      column(design, 'a'),
      CLUSTERED.map((time) => everySecond[time]),
      0.03,
    );
    const meanGap = CLUSTERED[49] / 49;
    expectClose(
      column(design, 'drift_1'),
      CLUSTERED.map((time) => 0.2 * Math.cos((Math.PI * (time / meanGap + 0.5)) / 50)),
    );
    expect(warnings()).toEqual([]);
  });

  it('may differ between runs, and gives the design of a TR if it is even', async () => {
    const sidecars = [CLUSTERED, times(50, 2)].map((VolumeTiming) => ({ VolumeTiming }));
    const { fit, paths } = await study(sidecars);
    const designs = (await fit()).designMatrices_;
    const designOf = async (imgs, options) =>
      (await new vl.FirstLevelModel({ maskImg: false, ...options }).fit(imgs, events())).designMatrices_[0];
    expectClose(designs[0], await designOf(paths[0]), 0);
    expectClose(designs[0], await designOf(run(), { volumeTiming: CLUSTERED }), 0);
    expectClose(designs[1], await designOf(run(), { tr: 2 }));
    expectClose(designs[1], await designOf(paths[1], { tr: 2 }));
  });

  it.each([
    [CLUSTERED, { tr: 2 }, /tr is 2, but by the VolumeTiming of .* Leave tr out/],
    [CLUSTERED, { hrfModel: 'fir' }, /'fir'.*VolumeTiming/],
    [CLUSTERED, { volumeTiming: times(50) }, /volumeTiming differs from the VolumeTiming/],
    [CLUSTERED.slice(1), {}, /50 volumes, but the VolumeTiming of .* has 49/],
    [CLUSTERED.toReversed(), {}, /VolumeTiming .* ascending/],
  ])('is named when it cannot be used: %#', async (VolumeTiming, options, message) => {
    await expect((await study([{ VolumeTiming }])).fit(options)).rejects.toThrow(message);
  });
});

it('takes start times a few milliseconds apart for one timing, and no others', async () => {
  const starting = (...starts) =>
    study(
      starts.map((StartTime) => ({ StartTime })),
      { RepetitionTime: 2 },
    );
  expect((await (await starting(0.961, 0.966)).fit()).getParams().sliceTimeRef).toBe(0.4805);
  expect(warnings()).toEqual([]);
  await expect((await starting(0.961, 1)).fit()).rejects.toThrow(/One model has one timing/);
});

it('warns once of a sidecar that contradicts the headers', async () => {
  await (await study([{}, {}], { RepetitionTime: 2 }, { timeStep: 3, timeUnit: 'sec' })).fit();
  expect(warnings()).toEqual(['VOXLEARN_HEADER_MISMATCH']);
});

it("fits FSL's timing files as it does the table of the same events", async () => {
  const linesOf = (name) =>
    events()
      .filter(({ trial_type }) => trial_type === name)
      .map(({ onset, duration }) => `${onset} ${duration} 1\n`);
  const root = folderWith(Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.txt`, linesOf(name).join('')])));
  const files = Object.fromEntries(['a', 'b', 'c'].map((name) => [name, join(root, `${name}.txt`)]));
  const designsOf = async (...data) =>
    (await new vl.FirstLevelModel({ tr: 2, maskImg: false, nJobs: 1 }).fit(...data)).designMatrices_;
  const [expected] = await designsOf(run(), events());
  expectClose(await designsOf(run(), files), expected);
  expectClose(await designsOf(run(), { events: files }), expected);
  expectClose(await designsOf([run(), run()], [files, files]), [expected, expected]);
});
