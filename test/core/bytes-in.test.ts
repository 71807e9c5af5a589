import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { standsForFile } from '../../src/core/file-formats.js';
import * as vl from '../../src/index.js';
import { events, run, tsv } from '../glm/inputs.js';
import { afniFiles } from '../support/afni.js';
import { FORMS, streamOf } from '../support/bytes.js';
import { image, noise, noiseMatrix, recorded, study, temporaryFile, temporaryFolder } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { bytesOf as arrayFile } from '../tables/array-files.js';
import { workbook } from '../tables/workbook.js';

const { mghFiles, afniDatasets, parcellatedFiles } = recorded('formats');
const { valueFiles, meshFiles, ciftiFiles } = recorded('surface');
const decoded = (base64) => Buffer.from(base64, 'base64');
const text = (content) => new TextEncoder().encode(content);

const { bold, mask, y, groups } = study({ samples: 24, type: Float32Array });
const boldBytes = await vl.imgToBytes(bold);
const maskBytes = await vl.imgToBytes(mask);

const named = (files, read) => files.map(({ name, file }) => [name, decoded(file), read]);
const FILES = [
  ['a.nii.gz', boldBytes, vl.loadImg],
  ['a.nii', await vl.imgToBytes(bold, { format: 'nii' }), vl.loadImg],
  ...named(mghFiles, vl.loadImg),
  ...named([...ciftiFiles, ...parcellatedFiles], vl.loadCifti),
  ...named(valueFiles, vl.loadSurfData),
  ...named(meshFiles, vl.loadSurfMesh),
  ['a.label', text('#!ascii label\n2\n5 0 0 0 0\n1 0 0 0 0\n'), vl.loadSurfData],
  ['a.tsv', text('id\tage\tnote\n01\t1.5\t"a\tb"\n02\tn/a\tc\n'), vl.readTable],
  ['a.csv.gz', gzipSync('a,b\n1,2\n3,4\n'), vl.readMatrix],
  [
    'a.xlsx',
    workbook({
      One: [
        ['id', 'age'],
        ['a', 3],
      ],
    }),
    vl.readTable,
  ],
  ['a.npy', arrayFile('fortran'), vl.readArray],
  ['a.npz', arrayFile('compressedNpz'), vl.readArrays],
  ['a.mat', arrayFile('compressedMat'), vl.readArrays],
  [
    'table.npz',
    await vl.tableToBytes(
      [
        { a: 1, b: 'x' },
        { a: 2, b: 'y' },
      ],
      { format: 'npz' },
    ),
    vl.readTable,
  ],
];

describe('every format', () => {
  it.each(FILES)('%s is read from bytes without a name as from its path', async (name, bytes, read) => {
    const expected = await read(temporaryFile(name, bytes));
    for (const form of Object.values(FORMS)) expect(await read(await form(bytes))).toEqual(expected);
  });

  it('goes by the content of a File, and not by a wrong name', async () => {
    expect(await vl.loadImg(new File([boldBytes], 'bold.mgz'))).toEqual(await vl.loadImg(boldBytes));
  });

  it('takes both halves of a pair', async () => {
    const path = temporaryFile('a.hdr');
    await vl.saveImg(bold, path);
    const [header, voxels] = [path, path.replace(/hdr$/, 'img')].map((half) => readFileSync(half));
    expect(await vl.loadImg({ header, voxels: new Response(gzipSync(voxels)) })).toEqual(await vl.loadImg(path));
    await expect(vl.loadImg(new File([header], 'a.hdr'))).rejects.toThrow(/^a.hdr is one half.*\{ header, voxels \}/);
    await expect(vl.loadImg(new File([voxels], 'a.img'))).rejects.toThrow(/^a.img is one half/);
    await expect(vl.loadImg({ header: path, voxels })).rejects.toThrow("give the header's path alone");

    const [{ head, brik }] = afniDatasets;
    const dataset = await vl.loadImg(afniFiles(head, decoded(brik)));
    expect(await vl.loadImg({ header: new Blob([head]), voxels: decoded(brik) })).toEqual(dataset);
    await expect(vl.loadImg(new Blob([head]))).rejects.toThrow('one half of an AFNI dataset');
  });
});

describe('bytes out', () => {
  const written = async (name, write) => {
    const path = temporaryFile(name);
    await write(path);
    return new Uint8Array(readFileSync(path));
  };
  const rows = [{ subject: '01', accuracy: 0.83 }];

  it('are the bytes of the file that would be written', async () => {
    const cifti = await vl.loadCifti(decoded(ciftiFiles[0].file));
    const gifti = { arrays: [{ shape: [3], data: Float32Array.of(1, 2, 3) }] };
    const X = noiseMatrix(3, 3);
    const figure = await vl.plotMatrix(X);
    const model = await new vl.Ridge().fit(X, [1, 2, 3]);
    const page = await (await new vl.NiftiMasker({ maskImg: mask }).fit()).generateReport();
    for (const [name, write, bytes] of [
      ['a.nii.gz', (path) => vl.saveImg(bold, path), boldBytes],
      ['a.mgz', (path) => vl.saveImg(bold, path), await vl.imgToBytes(bold, { format: 'mgz' })],
      ['a.dtseries.nii', (path) => vl.saveCifti(cifti, path), await vl.ciftiToBytes(cifti)],
      ['a.gii', (path) => vl.saveGifti(gifti, path), await vl.giftiToBytes(gifti)],
      ['a.csv', (path) => vl.writeTable(rows, path), await vl.tableToBytes(rows, { format: 'csv' })],
      ['a.npy', (path) => vl.writeArray(X, path), await vl.arrayToBytes(X)],
      ['a.npz', (path) => vl.writeArrays({ X }, path), await vl.arraysToBytes({ X })],
      ['a.vxl', (path) => model.save(path), await model.toBytes()],
      ['a.svg', (path) => figure.savefig(path), await figure.toBytes({ format: 'svg' })],
      ['a.png', (path) => figure.savefig(path, { dpi: 20 }), await figure.toBytes({ dpi: 20 })],
      ['a.html', (path) => page.saveAsHtml(path), await page.toBytes()],
    ])
      expect([name, Buffer.compare(bytes, await written(name, write))]).toEqual([name, 0]);
  });

  it('take a surface image there and back', async () => {
    const img = onRings((vertex) => vertex);
    const back = await vl.loadSurfaceImg(await vl.surfaceImgToBytes(img));
    expect(back.data.right.to2DArray()).toEqual(img.data.right.to2DArray());
    expect(back.mesh.left.faces).toEqual(img.mesh.left.faces);
  });
});

describe('estimators', () => {
  it.each(Object.keys(FORMS))(
    'fit, cross-validate, clone and save with a %s, which is read many times',
    async (name) => {
      const expected = await new vl.Decoder({ mask, cv: 2 }).fit(bold, y);
      const imgs = await FORMS[name](boldBytes);
      const decoder = await new vl.Decoder({ mask: await FORMS[name](maskBytes), cv: 2 }).fit(imgs, y);
      expect(decoder.coef_).toEqual(expected.coef_);
      expect(await vl.crossValScore(decoder, imgs, y, { cv: 2 })).toEqual(
        await vl.crossValScore(expected, bold, y, { cv: 2 }),
      );
      const loaded = await vl.load(await FORMS[name](await decoder.toBytes()));
      expect(await loaded.predict(imgs)).toEqual(await expected.predict(bold));
      expect((await loaded.clone().fit(imgs, y)).coef_).toEqual(expected.coef_);
    },
  );

  it('takes a list of Uint8Arrays for images, and rows of small numbers for a matrix', async () => {
    const volumes = await Promise.all(
      y.map(async (_, volume) => vl.imgToBytes(await vl.indexImg(bold, volume), { format: 'nii' })),
    );
    const decoder = new vl.Decoder({ mask, cv: 2 });
    expect(await vl.crossValScore(decoder, volumes, y, { cv: 2 })).toEqual(
      await vl.crossValScore(decoder, bold, y, { cv: 2 }),
    );
    for (const [levels, offset] of [
      [2, 0],
      [3, 0],
      [80, 10],
      [256, 0],
    ]) {
      const values = Uint8Array.from(noise(400_000, levels), (value) => offset + ((value + 1) / 2) ** 3 * levels);
      const rows = Array.from({ length: 4000 }, (_, row) => values.subarray(100 * row, 100 * (row + 1)));
      expect(rows.filter(standsForFile)).toEqual([]);
    }
  });

  it('does not take two masks of one size for the same', async () => {
    const masks = [(x) => x < 3, (x) => x > 3].map((isInside) =>
      image(mask.shape, (x) => Number(isInside(x)), mask.affine),
    );
    const blobs = await Promise.all(masks.map(async (img) => new Blob([await vl.imgToBytes(img, { format: 'nii' })])));
    const scores = async (candidates) => {
      const estimator = vl.makePipeline(new vl.NiftiMasker(), new vl.Ridge());
      const search = new vl.GridSearchCV({ estimator, paramGrid: { niftimasker__maskImg: candidates }, cv: 2 });
      return (await search.fit(bold, y)).cvResults_.meanTestScore;
    };
    const expected = await scores(masks);
    expect(expected[0]).not.toBe(expected[1]);
    expect(await scores(blobs)).toEqual(expected);
  });

  it.each(['Uint8Array', 'File', 'Blob on disk', 'Response'])('sends a %s to threads', async (name) => {
    const executor = vl.threadExecutor();
    const subjects = [await FORMS[name](boldBytes), await FORMS[name](boldBytes)];
    const options = { maskStrategy: 'background', maskArgs: { opening: 0 } };
    expect(await new vl.MultiNiftiMasker({ ...options, executor }).fitTransform(subjects)).toEqual(
      await new vl.MultiNiftiMasker(options).fitTransform([bold, bold]),
    );
    const scores = async (maskImg, run) => {
      const estimator = new vl.Decoder({ mask: maskImg, cv: 2 });
      return vl.permutationTestScore(estimator, bold, y, { groups, cv: 2, nPermutations: 2, randomState: 0, ...run });
    };
    expect(await scores(await FORMS[name](maskBytes), { executor, memory: temporaryFolder() })).toEqual(
      await scores(mask, {}),
    );
  });

  it('finds in the cache by content what a path has put there', async () => {
    const memory = temporaryFolder();
    const masker = await new vl.NiftiMasker({ maskImg: mask, memory }).fit();
    const signals = await masker.transform(temporaryFile('bold.nii.gz', boldBytes));
    expect(await masker.transform(new Response(boldBytes))).toEqual(signals);
    expect(readdirSync(memory)).toHaveLength(1);
    const doubled = await vl.mathImg((a) => 2 * a, [bold]);
    expect((await masker.transform(new Response(await vl.imgToBytes(doubled)))).get(0, 0)).toBe(2 * signals.get(0, 0));
  });

  it.each(['Uint8Array', 'Response'])('takes events, confounds, labels and series as a %s', async (name) => {
    const form = FORMS[name];
    const table = async (rows) => form(await vl.tableToBytes(rows));
    const motion = Array.from(noise(50, 4), (drift, volume) => ({ drift, spike: Number(volume === 3) }));
    const fit = (imgs, data) => new vl.FirstLevelModel({ tr: 2, maskImg: false }).fit(imgs, data);
    const model = await fit([form(await vl.imgToBytes(run(1))), form(await vl.imgToBytes(run(2)))], {
      events: [await table(events(1)), await table(events(2))],
      confounds: [await table(motion), await table(motion)],
    });
    const expected = await fit([run(1), run(2)], { events: [events(1), events(2)], confounds: [motion, motion] });
    expect((await model.computeContrast('a - b')).data).toEqual((await expected.computeContrast('a - b')).data);
    const timed = await fit(run(1), {
      events: { face: form(text('3 1 1\n30 1 1\n')) },
      confounds: await table(motion),
    });
    expect(timed.designMatrices_[0].names.slice(0, 3)).toEqual(['face', 'drift', 'spike']);

    const labelsImg = form(await vl.imgToBytes(image(mask.shape, (x) => 1 + Number(x > 3), mask.affine)));
    const masker = new vl.NiftiLabelsMasker({ labelsImg, lut: form(text('1 Left\n2 Right\n')) });
    const signals = await masker.fitTransform(bold, { confounds: [await table(noiseMatrix(24, 2))] });
    expect(signals).toEqual(await masker.transform(bold, { confounds: noiseMatrix(24, 2) }));
    expect(signals.names).toEqual(['Left', 'Right']);

    const cohort = [noiseMatrix(30, 3, 1), noiseMatrix(30, 3, 2)];
    const connectomes = async (series) =>
      (await new vl.ConnectivityMeasure().fitTransform(series)).map(({ data }) => data);
    expect(await connectomes(await Promise.all(cohort.map(table)))).toEqual(await connectomes(cohort));
    expect(await connectomes(form(await vl.arrayToBytes(cohort)))).toEqual(await connectomes(cohort));
  });

  it('takes a Uint8Array with a value for each volume as a confound, even if it reads as text', async () => {
    const dose = Uint8Array.from(y, (label) => (label ? 10 : 50));
    const masker = await new vl.NiftiMasker({ maskImg: mask }).fit();
    expect(await masker.transform(bold, { confounds: dose })).toEqual(
      await masker.transform(bold, { confounds: [...dose] }),
    );
  });

  it("reads fMRIPrep's confounds from their table and its sidecar", async () => {
    const table = () =>
      new Blob([tsv({ cosine00: noise(9, 1), a_comp_cor_00: noise(9, 2), a_comp_cor_01: noise(9, 3) })]);
    const sidecar = new Blob([JSON.stringify({ a_comp_cor_00: { Mask: 'WM' }, a_comp_cor_01: { Mask: 'combined' } })]);
    const strategy = ['high_pass', 'compcor'];
    expect((await vl.loadConfounds({ table: table(), sidecar }, strategy)).confounds.names).toEqual([
      'a_comp_cor_01',
      'cosine00',
    ]);
    await expect(vl.loadConfounds(table(), strategy)).rejects.toThrow('{ table, sidecar }');
    await expect(vl.loadConfounds(boldBytes)).rejects.toThrow('is an image');
  });

  it("joins a cohort's Files to its table by their names", async () => {
    const ids = Array.from({ length: 12 }, (_, subject) => `sub-${subject + 10}`);
    const table = `participant_id,group\n${ids.map((id, subject) => `${id},${'ab'[subject % 2]}`).join('\n')}`;
    const map = (subject) =>
      image(
        [3, 3, 3],
        noise(27, subject + 1).map((value) => value + 9 * (subject % 2)),
      );
    const files = await Promise.all(
      ids.map(async (id, subject) => new File([await vl.imgToBytes(map(subject))], `${id}.nii.gz`)),
    );
    const shuffled = [files[1], ...files.slice(2, 7), files[0], ...files.slice(7)];
    const options = {
      participants: new Blob([table]),
      labelColumn: 'group',
      mask: image([3, 3, 3], () => 1),
      folds: 2,
    };
    expect((await vl.decodeCohort(shuffled, options)).evaluation.score).toBe(1);
  });

  it('takes a model RDM as a Response, and saves it', async () => {
    const rdm = [0, 1, 2, 4].map((a, _, all) => all.map((b) => Math.abs(a - b)));
    const fit = (rsa) => rsa.fit(noiseMatrix(8, 6), [0, 1, 2, 3, 0, 1, 2, 3]);
    const rsaOf = (model) => new vl.RSA({ method: 'euclidean', models: { model } });
    const loaded = await vl.load(await rsaOf(new Response(rdm.join('\n'))).toBytes());
    const { scores_ } = await fit(rsaOf(rdm));
    expect(scores_).toBeDefined();
    expect((await fit(loaded)).scores_).toEqual(scores_);
  });

  it('labels the maps of a group by the names of their Files', async () => {
    const map = async (label, seed) =>
      new File([await vl.imgToBytes(image([3, 3, 3], noise(27, seed)))], `sub-${label}_z.nii.gz`);
    const maps = await Promise.all(['c', 'a', 'd', 'b'].map((label, index) => map(label, index + 1)));
    const confounds = new Response('subject_label,age\na,20\nb,31\nc,45\nd,52\n');
    const model = await new vl.SecondLevelModel({ maskImg: image([3, 3, 3], () => 1) }).fit(maps, { confounds });
    expect([...model.designMatrix_.getColumn(0)].map((age) => age - model.designMatrix_.get(1, 0))).toEqual([
      25, 0, 32, 11,
    ]);
  });
});

describe('streams', () => {
  it('are kept outside memory once they are long, and can still be read by threads', async () => {
    const long = image(
      [128, 128, 64, 9],
      new Float32Array(9 * 2 ** 20).map((_, index) => index % 1001),
      undefined,
      Float32Array,
    );
    const stream = streamOf(await vl.imgToBytes(long, { format: 'nii' }), 2 ** 20);
    const { holdBytes } = await import('../../src/core/open-file.js');
    expect((await holdBytes(stream, 'it')).content).toEqual({
      descriptor: expect.any(Number),
      size: 352 + 36 * 2 ** 20,
    });
    const masker = new vl.MultiNiftiMasker({
      maskImg: image([128, 128, 64], (x, y, z) => Number(x + y + z === 0)),
      executor: vl.threadExecutor(),
    });
    const [, signals] = await masker.fitTransform([stream, stream]);
    expect([...signals.data]).toEqual(Array.from({ length: 9 }, (_, volume) => (volume * 2 ** 20) % 1001));
  });

  it.each([
    (imgs, run) => new vl.Decoder({ mask }).fit(imgs, y, run),
    (imgs, run) => vl.crossValScore(new vl.Decoder({ mask }), imgs, y, run),
  ])('are cancelled by an abort, even while they are silent (%#)', async (call) => {
    const controller = new AbortController();
    const cancel = vi.fn();
    const stream = new ReadableStream(
      { pull: () => controller.abort(new Error('stop')), cancel },
      { highWaterMark: 0 },
    );
    await expect(call(stream, { signal: controller.signal })).rejects.toThrow('stop');
    expect(cancel).toHaveBeenCalledOnce();
    await expect(vl.loadImg(stream)).rejects.toThrow('was cancelled when a call was aborted');
  });

  it('go on for one call when another that shares them is aborted', async () => {
    const controller = new AbortController();
    const stream = streamOf(boldBytes);
    const calls = [vl.loadImg(stream, { signal: controller.signal }), vl.loadImg(stream)];
    controller.abort();
    expect((await Promise.allSettled(calls)).map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
  });
});

describe('errors', () => {
  const used = async () => {
    const response = new Response(boldBytes);
    await response.arrayBuffer();
    return response;
  };
  const failing = () => new ReadableStream({ pull: (controller) => controller.error(new Error('reset')) });

  it.each([
    [() => new File([boldBytes.subarray(0, 900)], 'run\n1.nii.gz'), /^run 1.nii.gz is truncated/],
    [() => new Uint8Array(), /^the mask is not a NIfTI image: it is empty/],
    [() => new Blob(['<html>Sign in</html>']), /^the mask is not a NIfTI image: it is an HTML page/],
    [
      () => new Response('', { status: 403, statusText: 'Forbidden' }),
      /the mask: its Response has the status 403 Forbidden/,
    ],
    [() => new Response(boldBytes, { status: 206 }), /a part of the file/],
    [used, /has been read already/],
    [failing, /the mask: its stream broke off after 0 bytes \(reset\)/],
    [() => streamOf({ length: 1, subarray: () => 'text' }), /gives 'text', not bytes/],
  ])('name the File or the argument (%#)', async (make, message) => {
    const fit = new vl.NiftiMasker({ maskImg: await make() }).fit();
    await expect(fit).rejects.toThrow(message);
    await expect(fit).rejects.toBeInstanceOf(vl.FileError);
  });

  it('say what to give in place of a Request or a URL object', async () => {
    const url = new URL('http://127.0.0.1/bold.nii.gz');
    await expect(vl.loadImg(new Request(url))).rejects.toThrow('not a Request (give its body)');
    await expect(vl.loadImg(url)).rejects.toThrow('not a URL object (give a path,');
  });

  it('refuse a URL without asking for it, and name a Response without its query', async () => {
    const requests = [];
    const server = createServer((request, response) => (requests.push(request.url), response.writeHead(404).end()));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void server.close().closeAllConnections());
    const url = `http://127.0.0.1:${server.address().port}/bold.nii.gz?token=secret`;
    for (const call of [
      vl.loadImg,
      vl.readTable,
      vl.readArray,
      vl.load,
      vl.loadSurfMesh,
      (path) => vl.saveImg(bold, path),
    ])
      await expect(call(url)).rejects.toThrow(/bold.nii.gz' is a URL.*never fetches.*await fetch\(url\)/);
    expect(requests).toEqual([]);
    await expect(vl.loadImg(await fetch(url))).rejects.toThrow(
      'Cannot read bold.nii.gz: its Response has the status 404',
    );
  });

  it.skipIf(process.platform === 'win32')('say when there are too few file handles', () => {
    const script = `
      import { openSync } from 'node:fs';
      const { loadImg } = await import(process.argv[1]);
      const fail = (call) => call.catch((error) => console.log(error.code, error.message));
      try { for (;;) openSync(process.argv[2]); } catch {}
      await fail(loadImg(process.argv[2]));
      await fail(loadImg(Buffer.from(process.argv[3], 'base64')));`;
    const entry = join(import.meta.dirname, '../../dist/entries/image.js');
    const args = [
      process.execPath,
      '--input-type=module',
      '-e',
      script,
      entry,
      temporaryFile('a.nii.gz', maskBytes),
      Buffer.from(maskBytes).toString('base64'),
    ];
    const { stdout } = spawnSync('sh', ['-c', 'ulimit -n 256; exec "$@"', 'sh', ...args], { encoding: 'utf8' });
    expect(stdout).toMatch(/^(VOXLEARN_BAD_FILE .*too many open files.*ulimit -n.*\n){2}$/);
  });
});
