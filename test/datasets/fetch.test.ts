// Every download here goes to a server of this file's own on loopback, by the mirror setting. The files are made up,
// and the manifest's hashes are replaced by theirs for the length of a test.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { MANIFEST } from '../../src/datasets/fetch/manifest.js';
import * as voxlearn from '../../src/index.js';
import { workspace } from '../cli/support.js';
import { expectClose, image, temporaryFile, temporaryFolder, warnings } from '../support/index.js';

const { fetchAtlasSchaefer2018, fetchAtlasYeo2011, fetchHaxbySlice, FileError, loadFsaverage, loadFsaverageData } =
  voxlearn;

const VOLUME = 'Schaefer2018_400Parcels_7Networks_order_FSLMNI152_1mm.nii.gz';
const TABLE = 'Schaefer2018_400Parcels_7Networks_order.txt';
const NAMES = ['7Networks_LH_Vis_1', '7Networks_LH_Default_PFC_1', '7Networks_RH_Vis_1', '7Networks_RH_Default_PFC_1'];

async function niftiBytes(img) {
  const path = temporaryFile('image.nii.gz');
  await voxlearn.saveImg(img, path);
  return readFileSync(path);
}

/** An .annot on fsaverage5, whose vertices take the background and the regions in turn. */
function annot(regions) {
  const integers = (...values) => Buffer.from(Int32Array.from(values).buffer).swap32();
  const text = (name) => [integers(name.length + 1), Buffer.from(`${name}\0`)];
  const names = ['Medial_Wall', ...regions];
  const vertices = Array.from({ length: 10242 }, (_, vertex) => [vertex, 1 + (vertex % names.length)]).flat();
  const table = names.flatMap((name, index) => [integers(index), ...text(name), integers(index + 1, 0, 0, 0)]);
  return Buffer.concat([
    integers(10242, ...vertices, 1, -2, names.length),
    ...text('table'),
    integers(names.length),
    ...table,
  ]);
}

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Serves the files. `faults` answer the first requests in their place. */
async function mirrorOf(faults = []) {
  const volume = await niftiBytes(image([5, 2, 2], (x) => x));
  const table = NAMES.map((name, index) => `${index + 1}\t${name}\t120\t17\t${index}\t0\n`).join('');
  const files = {
    [VOLUME]: volume,
    [TABLE]: table,
    'lh.Schaefer2018_400Parcels_7Networks_order.annot': annot(NAMES.slice(0, 2)),
    'rh.Schaefer2018_400Parcels_7Networks_order.annot': annot(NAMES.slice(2)),
    'Yeo2011_7Networks_N1000.split_components.FSL_MNI152_2mm.nii.gz': volume,
    '7Networks_ColorLUT_freeview.txt': `  0  NONE  0 0 0 0\n${table}`,
    'lh.Yeo2011_7Networks_N1000.annot': annot(['7Networks_1', '7Networks_2']),
    'rh.Yeo2011_7Networks_N1000.annot': annot(['7Networks_1', '7Networks_2']),
    'Yeo2011_17Networks_N1000.split_components.FSL_MNI152_2mm.nii.gz': volume,
    '17Networks_ColorLUT_freeview.txt': ['LH_SomMotA', 'LH_LimbicB_OFC', 'RH_ContC_pCun', 'RH_TempPar']
      .map((name, index) => `  ${index + 1}    17Networks_${name}  12  48 255   0\n`)
      .join(''),
    'bold.nii.gz': volume,
    'mask.nii.gz': volume,
    'attributes_literal.txt': 'rest 0\nface 0\nhouse 1\n',
  };
  for (const [name, content] of Object.entries(files)) {
    const listed = MANIFEST.get(name);
    MANIFEST.set(name, {
      ...listed,
      bytes: content.length,
      sha256: createHash('sha256').update(content).digest('hex'),
    });
    onTestFinished(() => void MANIFEST.set(name, listed));
  }
  const requests = [];
  const address = await listening(
    createServer((request, response) => {
      const content = files[request.url.split('/').at(-1)];
      const answer =
        faults[requests.push(request.url) - 1] ?? (() => response.writeHead(content ? 200 : 404).end(content));
      answer(response, content);
    }),
  );
  const dataDir = temporaryFolder();
  const folder = join(dataDir, 'schaefer_2018');
  const cached = () => (existsSync(folder) ? readdirSync(folder) : []);
  return {
    options: { mirror: `${address}/files/`, dataDir, offline: false, retries: 0 },
    address,
    requests,
    files,
    folder,
    cached,
  };
}

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/proxy$/i.test(name)) vi.stubEnv(name, undefined);
  return () => vi.unstubAllEnvs();
});

it('lists a file at a commit for every choice of the options', () => {
  expect(MANIFEST.size).toBe(10 * 2 * 6 + 2 * 4 + 3);
  for (const { url, name, bytes, sha256 } of MANIFEST.values())
    expect(`${url.replace(name, '')} ${bytes} ${sha256}`).toMatch(/^https:\S+\/[\da-f]{40}\/\S+\/ \d+ [\da-f]{64}$/);
});

it('downloads an atlas once, with progress, and says what it is', async () => {
  const { options, requests, cached } = await mirrorOf();
  const progress = [];
  const atlas = await fetchAtlasSchaefer2018({ ...options, onProgress: (report) => progress.push(report) });
  expect(atlas).toMatchObject({
    labels: ['Background', ...NAMES],
    networks: ['Vis', 'Default', 'Vis', 'Default'],
    space: 'MNI152NLin6Asym',
    license: 'MIT',
  });
  expect(atlas.citation).toContain('Schaefer');
  expect(atlas.lut[2]).toEqual({ index: 3, name: NAMES[2], color: '#781102', network: 'Vis', hemisphere: 'right' });
  expect(atlas.maps.header).toMatchObject({ sformCode: 4, qformCode: 4 });
  expect(progress.at(-1).done).toBe(progress.at(-1).total);
  for (const names of [{ lut: atlas.lut }, { labels: atlas.labels }])
    expect(
      (await new voxlearn.NiftiLabelsMasker({ labelsImg: atlas.maps, ...names }).fit()).getFeatureNamesOut(),
    ).toEqual(NAMES);
  expect(await fetchAtlasSchaefer2018({ ...options, offline: true })).toEqual(atlas);
  expect(requests).toEqual([`/files/${VOLUME}`, `/files/${TABLE}`]);
  expect(cached().sort()).toEqual([TABLE, VOLUME]);
  expect(warnings()).toEqual([]);
});

it("numbers the 17 networks as Yeo et al. do, which is not their table's order", async () => {
  const { options } = await mirrorOf();
  const { lut, maps } = await fetchAtlasYeo2011({ ...options, nNetworks: 17, wholeNetworks: true });
  expect(lut.map(({ index, name }) => `${index} ${name}`)).toEqual([
    '3 SomMotA',
    '10 LimbicB',
    '11 ContC',
    '14 TempPar',
  ]);
  expect([...maps.data.slice(0, 5)]).toEqual([0, 3, 10, 11, 14]);
});

it("keeps the hemispheres' parcels apart on the surface, and merges networks only if asked", async () => {
  const { options } = await mirrorOf();
  const firstLabels = ({ maps }) => ['left', 'right'].map((side) => [...maps.data[side].data.slice(0, 3)]);
  const schaefer = await fetchAtlasSchaefer2018({ ...options, space: 'fsaverage5' });
  expect(firstLabels(schaefer)).toEqual([
    [0, 1, 2],
    [0, 3, 4],
  ]);
  expect((await new voxlearn.SurfaceLabelsMasker({ labelsImg: schaefer.maps }).fit()).getFeatureNamesOut()).toEqual(
    NAMES,
  );
  const yeo = await fetchAtlasYeo2011({ ...options, space: 'fsaverage5' });
  expect(yeo.labels.slice(2, 4)).toEqual(['7Networks_LH_SomMot', '7Networks_RH_Vis']);
  expect(firstLabels(await fetchAtlasYeo2011({ ...options, space: 'fsaverage5', wholeNetworks: true }))).toEqual([
    [0, 1, 2],
    [0, 1, 2],
  ]);
  const whole = await fetchAtlasYeo2011({ ...options, wholeNetworks: true });
  expect([[...whole.maps.data.slice(0, 5)], whole.networks, whole.maps.header.sformCode]).toEqual([
    [0, 1, 7, 1, 7],
    ['Vis', 'Default'],
    4,
  ]);
  expect(await fetchHaxbySlice(options)).toMatchObject({ labels: ['rest', 'face', 'house'], runs: [0, 0, 1], tr: 2.5 });
  expect(warnings()).toEqual([]);
});

it.each([
  ['wrong hash: its SHA-256 is', (response, content) => response.end(Buffer.from(content).fill(7, 20, 30))],
  ['an HTML page', (response) => response.end('<!DOCTYPE html><title>Sign in</title>')],
  ['and only 10 of', (response, content) => response.end(content.subarray(0, 10))],
  ['and more than the', (response) => response.write(Buffer.alloc(5000))],
  ['HTTP 404', (response) => response.writeHead(404).end()],
  ['redirections lead to no file', (response) => response.writeHead(302, { location: 'file:///atlas' }).end()],
  ['no answer for 0.3 s', (response) => response.write('a')],
])('refuses a download, by name, and leaves the cache sound: %s', async (message, fault) => {
  const { options, cached } = await mirrorOf([fault]);
  const error = await fetchAtlasSchaefer2018({ ...options, timeout: message.includes('answer') ? 0.3 : 30 }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(FileError);
  expect(error.message).toContain(`Cannot download ${VOLUME}`);
  expect(error.message).toContain(message);
  expect(cached()).toEqual([]);
  expect((await fetchAtlasSchaefer2018(options)).lut).toHaveLength(4);
});

it('tries again after a passing fault but not a lasting one, and follows a redirection', async () => {
  const cut = (response, content) => response.write(content.subarray(0, 9), () => response.destroy());
  const moved = (response) => response.writeHead(301, { location: `/moved/${VOLUME}` }).end();
  const status = (code) => (response) => response.writeHead(code).end();
  const { options, requests } = await mirrorOf([status(503), cut, moved, undefined, status(403)]);
  await expect(fetchAtlasSchaefer2018({ ...options, retries: 2 })).rejects.toThrow(`${TABLE}: the answer was HTTP 403`);
  expect(requests.slice(2)).toEqual([`/files/${VOLUME}`, `/moved/${VOLUME}`, `/files/${TABLE}`]);
});

it('can be aborted while a server is silent, and replaces a damaged file', async () => {
  const controller = new AbortController();
  const { options, cached, folder, files } = await mirrorOf([
    (response) => response.write('a', () => controller.abort(new Error('enough'))),
  ]);
  await expect(fetchAtlasSchaefer2018({ ...options, retries: 3, signal: controller.signal })).rejects.toThrow('enough');
  expect(cached()).toEqual([]);
  writeFileSync(join(folder, TABLE), 'damaged');
  await Promise.all([fetchAtlasSchaefer2018(options), fetchAtlasSchaefer2018(options)]);
  expect(readFileSync(join(folder, TABLE), 'utf8')).toBe(files[TABLE]);
  expect(cached()).toHaveLength(2);
  expect(warnings()).toContain('VOXLEARN_DAMAGED_CACHE');
});

it('says where to put the files when nothing answers, and uses them there', async () => {
  const { options, folder, files, requests } = await mirrorOf();
  const server = createServer();
  const closed = (await listening(server)).replace('//', '//me:secret@');
  server.close();
  for (const more of [{ mirror: closed }, { offline: undefined }]) {
    const { message } = await fetchAtlasSchaefer2018({ ...options, ...more }).catch((error) => error);
    for (const name of [VOLUME, TABLE])
      expect(message).toContain(`${MANIFEST.get(name).url}\n    as ${join(folder, name)}`);
    expect(message).not.toContain('secret');
  }
  mkdirSync(folder, { recursive: true });
  for (const name of [VOLUME, TABLE]) writeFileSync(join(folder, name), files[name]);
  expect((await fetchAtlasSchaefer2018({ ...options, mirror: closed })).lut).toHaveLength(4);
  expect(requests).toEqual([]);
});

it("goes through the environment's proxy, unless that is excepted", async () => {
  const { options, address, files, requests } = await mirrorOf();
  const proxied = [];
  const proxy = createServer(({ url }, response) =>
    response.end(files[proxied[proxied.push(url) - 1].split('/').at(-1)]),
  );
  proxy.on('connect', ({ url }, socket) => socket.end(`HTTP/1.1 407 No\r\n\r\n`, () => proxied.push(`CONNECT ${url}`)));
  const proxyAddress = await listening(proxy);
  vi.stubEnv('HTTP_PROXY', proxyAddress);
  vi.stubEnv('HTTPS_PROXY', proxyAddress.replace('http://', ''));
  await fetchAtlasSchaefer2018(options);
  expect([proxied, requests]).toEqual([[VOLUME, TABLE].map((name) => `${address}/files/${name}`), []]);
  await expect(fetchHaxbySlice({ ...options, mirror: address.replace('http', 'https') })).rejects.toThrow(
    `through the proxy ${proxyAddress} was HTTP 407`,
  );
  expect(proxied.at(-1)).toBe(`CONNECT ${new URL(address).host}`);
  vi.stubEnv('NO_PROXY', '127.0.0.1');
  await fetchHaxbySlice(options);
  expect(requests).toHaveLength(3);
});

it('writes, on the command line, an atlas that the other commands take', async () => {
  const { options } = await mirrorOf();
  const { voxlearn: run, path } = await workspace({}, { inProcess: true });
  const fetched = async (line) =>
    JSON.parse((await run(`fetch ${line} --mirror ${options.mirror} --no-offline --data-dir data --json`)).stdout);
  const { atlas, lut, license } = await fetched('schaefer2018');
  expect([(await voxlearn.loadImg(atlas)).header.sformCode, license]).toEqual([4, 'MIT']);
  expect((await voxlearn.readTable(lut))[1]).toMatchObject({ index: 2, name: NAMES[1], network: 'Default' });
  const [, right] = (await fetched('schaefer --space fsaverage5 --out here')).atlas.split(',');
  expect([...(await voxlearn.loadSurfData(path(right))).data.slice(0, 3)]).toEqual([0, 3, 4]);
  expect(await voxlearn.readTable((await fetched('haxby')).labels)).toContainEqual({ label: 'house', run: 1 });
  expect((await fetched('shaefer2018')).error.message).toContain('Did you mean schaefer2018?');
  expect((await fetched('yeo2011 --n-rois 100')).error.message).toContain("--n-rois cannot be used with Yeo's atlas");
  expect((await fetched('schaefer2018 --n-rois 250')).error.message).toContain('one of 100, 200');
});

it('ships fsaverage5', async () => {
  const { pial, sphere, flat } = await loadFsaverage();
  expect([pial.left.coordinates.rows, pial.right.faces.rows]).toEqual([10242, 20480]);
  expect(flat.left.faces.rows).toBeLessThan(20480);
  expect(['left', 'right'].map((side) => Math.sign(pial[side].coordinates.mean('column')[0]))).toEqual([-1, 1]);
  expectClose(
    sphere.right.coordinates.to2DArray().map((point) => Math.hypot(...point)),
    new Array(10242).fill(100),
    1e-3,
  );
  const thickness = await loadFsaverageData({ meshType: 'inflated', dataType: 'thickness' });
  expect(thickness.data.left.mean()).toBeCloseTo(2.3, 0);
  await expect(loadFsaverage('fsaverage7')).rejects.toThrow("one of 'fsaverage5'");
});
