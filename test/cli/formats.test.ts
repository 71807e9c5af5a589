// The commands on surfaces, CIFTI and arrays. They run in this process, since starting one costs more than their work.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { COMMANDS } from '../../src/cli/commands/index.js';
import { distinctStems } from '../../src/cli/file-names.js';
import { FlagValues } from '../../src/cli/flag-values.js';
import { pairHemispheres } from '../../src/cli/hemispheres.js';
import { Results } from '../../src/cli/results.js';
import { unpack } from '../../src/image/open.js';
import * as vl from '../../src/index.js';
import { surfaceAsVoxels } from '../../src/reports/explorer/surface-voxels.js';
import { expectClose, image, noiseMatrix, temporaryFolder, warnings } from '../support/index.js';
import { tsv } from './support.js';

const VOLUMES = 24;
const isOn = (volume) => Math.floor((volume - 2) / 6) % 2 === 1;
const volumes = Array.from({ length: VOLUMES }, (_, volume) => volume);

/** A bent sheet of 4 × 4 vertices. */
const sheetAt = (x) => ({
  coordinates: Array.from({ length: 16 }, (_, vertex) => [x + (vertex % 2), 3 * (vertex >> 2), 3 * (vertex % 4)]),
  faces: [0, 1, 2, 4, 5, 6, 8, 9, 10].flatMap((a) => [
    [a, a + 1, a + 4],
    [a + 1, a + 5, a + 4],
  ]),
});
const mesh = { left: sheetAt(-9), right: sheetAt(9) };
const brainModels = ['LEFT', 'RIGHT'].map((side) => ({
  structure: `CIFTI_STRUCTURE_CORTEX_${side}`,
  vertices: Int32Array.from({ length: 16 }, (_, vertex) => vertex),
  vertexCount: 16,
}));

/** Volumes × 32 vertices, of which the first four respond. */
function signalsOf(subject) {
  const { data } = noiseMatrix(VOLUMES, 32, subject, Float32Array);
  return new vl.Matrix(
    VOLUMES,
    32,
    data.map((value, index) => 100 + value + 9 * Number(index % 32 < 4 && isOn(index >> 5))),
  );
}

const onSurface = (signals, more = {}) => {
  const rows = signals.transpose().to2DArray();
  return new vl.SurfaceImage({ mesh, data: { left: rows.slice(0, 16), right: rows.slice(16) }, ...more });
};
const pair = (pattern) => ({ left: pattern.replace('?', 'L'), right: pattern.replace('?', 'R') });
const both = (pattern) => Object.values(pair(pattern));
const parcelOf = (vertex) => 1 + (vertex >> 3);

async function study() {
  const folder = temporaryFolder();
  const at = (name) => join(folder, name);
  const atlas = vl.Matrix.from([Array.from({ length: 32 }, (_, vertex) => parcelOf(vertex))]);
  await vl.saveSurfaceImg(onSurface(atlas), { data: pair(at('atlas.?.label.gii')), mesh: pair(at('mesh.?.surf.gii')) });
  await vl.saveCifti(new vl.CiftiImage({ data: atlas, brainModels }), at('atlas.dlabel.nii'));
  for (const subject of [1, 2]) {
    mkdirSync(at(`s${subject}`));
    const data = signalsOf(subject);
    await vl.saveSurfaceImg(onSurface(data), { data: pair(at(`s${subject}/rest_hemi-?.func.gii`)) });
    const series = { start: 0, step: 2, unit: 'SECOND' };
    await vl.saveCifti(new vl.CiftiImage({ data, brainModels, series }), at(`s${subject}/rest.dtseries.nii`));
  }
  writeFileSync(at('a.txt'), '12 12 1\n36 12 1\n');
  writeFileSync(
    at('events.tsv'),
    tsv([
      ['onset', 'duration', 'trial_type'],
      [12, 12, 'a'],
      [36, 12, 'a'],
    ]),
  );
  await vl.writeArrays(
    { label: volumes.map((volume) => (isOn(volume) ? 'on' : 'off')), run: volumes.map((volume) => volume % 3) },
    at('labels.npz'),
  );
  await vl.writeArray(
    volumes.map((volume) => Number(isOn(volume))),
    at('feature.npy'),
  );

  let calls = 0;
  async function voxlearn(name, paths, texts = {}) {
    const command = COMMANDS.find((candidate) => candidate.name === name);
    const known = Object.assign({}, command.options, ...Object.values(command.tables()));
    const flags = await FlagValues.read(
      name,
      { ...('nJobs' in known && name !== 'extract' && { nJobs: '1' }), ...texts },
      null,
      known,
    );
    const results = new Results(at(`out${++calls}`));
    onTestFinished(() => results.close());
    await results.open(false);
    // Drawing a mesh for each model's report would take most of the time.
    if ('mesh' in texts) results.model = () => Promise.resolve();
    const run = { signal: null, onProgress: null };
    const summary = await command.run({ paths, flags, results, run, execution: {}, load: vl.load, log: () => null });
    await results.commit({});
    return { ...summary, files: results.names, path: (file) => join(results.folder, file) };
  }
  return { at, voxlearn };
}

const KINDS = {
  GIFTI: (at) => ({
    runOf: (subject) => both(at(`s${subject}/rest_hemi-?.func.gii`)),
    atlas: both(at('atlas.?.label.gii')).join(),
    shape: { mesh: both(at('mesh.?.surf.gii')).join() },
    names: (stem, kind) =>
      ['left', 'right'].map((side) => `${stem}_${side}.${kind === 'dlabel' ? 'label' : 'func'}.gii`),
    read: async (paths) => (await Promise.all(paths.map(vl.loadSurfData))).flatMap((values) => values.getColumn(0)),
  }),
  CIFTI: (at) => ({
    runOf: (subject) => [at(`s${subject}/rest.dtseries.nii`)],
    atlas: at('atlas.dlabel.nii'),
    shape: {},
    names: (stem, kind = 'dscalar') => [`${stem}.${kind}.nii`],
    read: async ([path]) => (await vl.loadCifti(path)).data.getRow(0),
  }),
};

const strongest = (values) =>
  [...values.keys()]
    .sort((a, b) => values[b] - values[a])
    .slice(0, 4)
    .sort();

describe.each(Object.entries(KINDS))('on %s', (kind, filesOf) => {
  async function setUp() {
    const { at, voxlearn } = await study();
    const files = filesOf(at);
    const mapOf = ({ path }, stem, ending?) => files.read(files.names(stem, ending).map(path));
    return { at, voxlearn, mapOf, ...files, runs: [...files.runOf(1), ...files.runOf(2)] };
  }

  it('decodes, predicts and explores, without a mesh', async () => {
    const { at, voxlearn, mapOf, runOf } = await setUp();
    const decoded = await voxlearn('decode', runOf(1), { labels: at('labels.npz'), screeningPercentile: '100' });
    expect(strongest(await mapOf(decoded, 'pattern'))).toEqual([0, 1, 2, 3]);
    const { figures } = await voxlearn('predict', [decoded.path('model.vxl'), ...runOf(2).toReversed()]);
    expect(figures.predictions).toEqual(volumes.map((volume) => (isOn(volume) ? 'on' : 'off')));
    const explored = await voxlearn('explore', runOf(1), { features: at('feature.npy') });
    expect(strongest(await mapOf(explored, 'weights'))).toEqual([0, 1, 2, 3]);
  });

  it("extracts each subject's regions, and connects them", async () => {
    const { voxlearn, runs, atlas } = await setUp();
    const means = signalsOf(2)
      .to2DArray()
      .map((row) => [0, 8, 16, 24].map((first) => row.slice(first, first + 8).reduce((a, b) => a + b) / 8));
    const extracted = await voxlearn('extract', runs, { atlas });
    expectClose(await vl.readMatrix(extracted.path('s2_rest_signals.tsv')), means, 1e-6);
    const connected = await voxlearn('connectome', runs, { atlas });
    const connectome = await vl.readMatrix(connected.path('s2_rest_connectome.tsv'));
    expectClose(connectome, await new vl.ConnectivityMeasure({ kind: 'correlation' }).fitTransform([means]), 1e-4);
    if (kind !== 'CIFTI') return;
    const parcellated = extracted.path('s2_rest_signals.ptseries.nii');
    expect((await vl.loadCifti(parcellated)).series.step).toBe(2);
    const fromParcels = await voxlearn('connectome', [parcellated]);
    expectClose((await vl.loadCifti(fromParcels.path('connectome.pconn.nii'))).data, connectome, 1e-4);
  });

  it('parcellates and aligns', async () => {
    const { voxlearn, mapOf, runs, shape, names } = await setUp();
    const parcellated = await voxlearn('parcellate', runs, { nParcels: '3', smoothingFwhm: 'null', ...shape });
    const imgs = [1, 2].map((subject) => (kind === 'GIFTI' ? onSurface(signalsOf(subject)) : runs[subject - 1]));
    const method = kind === 'GIFTI' ? 'ward' : 'kmeans';
    const { labelsImg_ } = await new vl.Parcellations({ method, nParcels: 3, smoothingFwhm: null, nJobs: 1 }).fit(imgs);
    expect(await mapOf(parcellated, 'parcels', 'dlabel')).toEqual(Array.from(unpack(labelsImg_).frame));
    const aligned = await voxlearn('align', runs, { apply: runs.join() });
    expect(aligned.files).toEqual(expect.arrayContaining(names('s2_rest_aligned', 'dtseries')));
    expect(aligned.files).toEqual(expect.arrayContaining([...names('s2_rest_aligned'), ...names('template')]));
    expect(await mapOf(parcellated, 'parcels', kind === 'CIFTI' ? 'dscalar' : 'dlabel')).toEqual(
      await mapOf(parcellated, 'parcels', 'dlabel'),
    );
  });

  it('fits a GLM, from a table or from timing files, and shows its map', async () => {
    const { at, voxlearn, mapOf, runOf, shape, names } = await setUp();
    const flags = { contrast: 'a', tr: '2', driftModel: 'null', ...shape };
    const fitted = await voxlearn('glm', runOf(1), { events: at('events.tsv'), ...flags });
    const z = await mapOf(fitted, 'a_z');
    expect(strongest(await mapOf(fitted, 'a_effect'))).toEqual([0, 1, 2, 3]);
    expect(fitted.files.includes('a_clusters.tsv')).toBe(kind === 'GIFTI');
    expect(await mapOf(await voxlearn('glm', runOf(1), { events: `a=${at('a.txt')}`, ...flags }), 'a_z')).toEqual(z);
    const shown = await voxlearn('report', names('a_z').map(fitted.path), shape);
    expect(readFileSync(shown.path('viewer.html'), 'utf8')).toContain(kind === 'GIFTI' ? '<svg' : 'cortex left');
  });
});

it('pairs hemispheres by name, and says what is missing', async () => {
  const { at, voxlearn } = await study();
  const [first, second] = [1, 2].map((subject) => pair(at(`s${subject}/rest_hemi-?.func.gii`)));
  expect(await pairHemispheres([first.left, second.left, second.right, first.right], null)).toEqual([first, second]);
  expect(await pairHemispheres([first.right, second.right], null)).toEqual([
    { right: first.right },
    { right: second.right },
  ]);
  await expect(pairHemispheres([first.left, second.right], null)).rejects.toThrow(
    'hemi-L.func.gii has no right hemisphere',
  );
  const { path } = await voxlearn('decode', [first.left], { labels: at('labels.npz'), screeningPercentile: '100' });
  await expect(voxlearn('predict', [path('model.vxl'), second.right])).rejects.toThrow('images are of the right');
  await expect(voxlearn('parcellate', [first.left])).rejects.toThrow('--mesh LEFT,RIGHT');
  await expect(voxlearn('extract', Object.values(first), { atlas: at('atlas.L.label.gii') })).rejects.toThrow(
    'have a right hemisphere',
  );
});

it("takes FreeSurfer's overlays for hemispheres without a mesh", async () => {
  const { at, voxlearn } = await study();
  const { data } = onSurface(signalsOf(1));
  const files = [at('lh.rest.mgz'), at('rh.rest.mgz')];
  for (const [index, values] of [data.left, data.right].entries()) {
    const overlay = image([16, 1, 1, VOLUMES], values.transpose().to1DArray());
    await vl.saveImg(overlay, files[index]);
  }
  const { path } = await voxlearn('extract', files);
  expectClose(await vl.readMatrix(path('signals.tsv')), signalsOf(1), 1e-6);
});

it("times a surface's GLM by the sidecar of its files", async () => {
  const { at, voxlearn } = await study();
  const data = pair(at('sub-1_task-x_hemi-?_bold.func.gii'));
  await vl.saveSurfaceImg(onSurface(signalsOf(1)), { data });
  const flags = { contrast: 'a', events: at('events.tsv'), mesh: both(at('mesh.?.surf.gii')).join() };
  const fit = async (more = {}) =>
    vl.loadSurfData((await voxlearn('glm', Object.values(data), { ...flags, ...more })).path('a_z_left.func.gii'));
  const expected = await fit({ tr: '2' });
  writeFileSync(at('sub-1_task-x_hemi-L_bold.json'), '{ "RepetitionTime": 2 }');
  expect(await fit()).toEqual(expected);
  await expect(fit({ tr: '3' })).rejects.toThrow('has a RepetitionTime of 2 s');
});

it('warns that an alignment pools parcels that the hemispheres name differently', async () => {
  const { at, voxlearn } = await study();
  const labels = { left: [{ index: 1, name: 'L_all' }], right: [{ index: 1, name: 'R_all' }] };
  const data = pair(at('halves.?.label.gii'));
  await vl.saveSurfaceImg(onSurface(vl.Matrix.from([Array(32).fill(1)]), { labels }), { data });
  const runs = [1, 2].flatMap((subject) => both(at(`s${subject}/rest_hemi-?.func.gii`)));
  await voxlearn('align', runs, { clustering: Object.values(data).join() });
  expect(warnings('VOXLEARN_MERGED_REGIONS')).toEqual([expect.stringContaining("'L_all' and 'R_all'")]);
});

it('drops a word such as func from a name only before .gii', () => {
  expect(distinctStems(['a.func.nii.gz', 'b.func.gii', 'c.ptseries.nii'])).toEqual(['a_func', 'b', 'c']);
});

it('connects each subject of a 3-D array, and lets a region without signal pass if asked', async () => {
  const { at, voxlearn } = await study();
  const cohort = [1, 2].map((subject) => noiseMatrix(10, 3, subject));
  cohort[1].setColumn(2, Array(10).fill(0));
  await vl.writeArray(cohort, at('cohort.npy'));
  await expect(voxlearn('connectome', [at('cohort.npy')])).rejects.toThrow('constant');
  const { path } = await voxlearn('connectome', [at('cohort.npy')], { nanPolicy: 'propagate' });
  expect((await vl.readMatrix(path('cohort_1_connectome.tsv'))).getRow(0).map(Number.isNaN)).toEqual([
    false,
    false,
    true,
  ]);
});

it("gives the explorer's voxels the values of the vertices that they lie on", () => {
  const { shape, affine, data } = surfaceAsVoxels(
    onSurface(vl.Matrix.from([Array.from({ length: 32 }, (_, vertex) => vertex + 1)])),
  );
  const valueAt = (point) => {
    const [x, y, z] = point.map((position, axis) => Math.round((position - affine[axis][3]) / affine[axis][axis]));
    return data[x + shape[0] * (y + shape[1] * z)];
  };
  expect(
    [mesh.left.coordinates[0], mesh.left.coordinates[15], mesh.right.coordinates[6], [0, 3, 3]].map(valueAt),
  ).toEqual([1, 16, 23, 0]);
});
