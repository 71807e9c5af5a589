import { chmodSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ARRAY_TYPES } from '../../src/core/arrays.js';
import { affineOfQform, qformOfAffine } from '../../src/image/nifti/quaternion.js';
import { indexImg, loadImg, NiftiImage, saveImg } from '../../src/index.js';
import { expectClose, image, noise, recorded, scaling, temporaryFile, warnings } from '../support/index.js';

const { files, written } = recorded('nifti');
const bytesOf = (name) => Buffer.from(files[name].file, 'base64');

/** The little-endian int16 file after an edit. */
function edited(edit, name = 'int16, <') {
  const bytes = bytesOf(name);
  edit(bytes);
  return bytes;
}

describe('reading', () => {
  it.each(Object.keys(files))('gives what nibabel gives: %s', async (name) => {
    for (const path of [temporaryFile('a.nii', bytesOf(name)), temporaryFile('a.nii.gz', gzipSync(bytesOf(name)))]) {
      const img = await loadImg(path);
      expect(img.shape).toEqual(files[name].image.shape);
      expectClose(img.affine, files[name].image.affine, 1e-7);
      expectClose(img.data, files[name].image.data, 1e-9);
    }
  });

  it.each([
    ['compressed under a plain name', 'a.nii', (bytes) => gzipSync(bytes)],
    ['plain under a compressed name', 'a.nii.gz', (bytes) => bytes],
    [
      'in two gzip members',
      'a.nii.gz',
      (bytes) => Buffer.concat([gzipSync(bytes.subarray(0, 360)), gzipSync(bytes.subarray(360))]),
    ],
    ['with bytes to spare', 'a.nii.gz', (bytes) => gzipSync(Buffer.concat([bytes, Buffer.alloc(9)]))],
    ['with an offset of 0', 'a.nii', () => edited((bytes) => bytes.writeFloatLE(0, 108))],
    [
      'with a slope and no intercept',
      'a.nii',
      () => edited((bytes) => bytes.writeFloatLE(NaN, bytes.writeFloatLE(1, 112))),
    ],
  ])('reads a file %s', async (_, name, change) => {
    const img = await loadImg(temporaryFile(name, change(bytesOf('int16, <'))));
    expect(Array.from(img.data)).toEqual(files['int16, <'].image.data);
  });

  it('reads float128, and refuses the padded form of x86', async () => {
    const header = edited((bytes) => bytes.writeInt16LE(1536, 70)).subarray(0, 352);
    const file = (...words) =>
      temporaryFile('a.nii', Buffer.concat([header, Buffer.from(words.join('').padEnd(12 * 32, '0'), 'hex')]));
    const img = await loadImg(file('0000000000000000000000000080ff3f', '000000000000000000000000004001c0'));
    expect(Array.from(img.data.subarray(0, 3))).toEqual([1.5, -5, 0]);
    await expect(loadImg(file('00000000000000c0ff3f000000000000'))).rejects.toThrow('80-bit');
  });

  it('warns of 64-bit integers that it has to round', async () => {
    await loadImg(
      temporaryFile(
        'a.nii',
        edited((bytes) => bytes.writeBigInt64LE(2n ** 60n + 1n, 352), 'int64, <'),
      ),
    );
    expect(warnings('VOXLEARN_ROUNDED_VALUES')).toEqual([expect.stringContaining('1 integers')]);
  });

  it('takes a quaternion a hair over unit length as a half turn', () => {
    const affine = affineOfQform({
      quaternion: [0.70710683, 0.70710683, 0],
      sizes: [1, 1, 1],
      flip: 1,
      offset: [0, 0, 0],
    });
    expectClose(
      affine,
      [
        [0, 1, 0, 0],
        [1, 0, 0, 0],
        [0, 0, -1, 0],
        [0, 0, 0, 1],
      ],
      1e-12,
    );
  });
});

describe('a bad file', () => {
  const whole = bytesOf('int16, <');
  const huge = edited((bytes) => [42, 44, 46].forEach((offset) => bytes.writeInt16LE(30_000, offset)));
  const flipped = gzipSync(whole, { level: 0 }).map((byte, index) => (index === 370 ? byte ^ 1 : byte));

  it.each([
    ['', 'it is empty'],
    ['<!DOCTYPE html><html>Not found</html>', 'not a NIfTI image: it is an HTML page'],
    ['version https://git-lfs.github.com/spec/v1\noid sha256:00\n', 'Git LFS pointer'],
    ['../../.git/annex/objects/Xy/MD5E-s1--0.nii.gz', 'git-annex'],
    ['onset\tduration\n'.repeat(40), 'not a NIfTI image'],
    [whole.subarray(0, 200), 'truncated: it ends after 200 bytes, inside its header'],
    [whole.subarray(0, 360), 'need 376 bytes, but the file ends after 360'],
    [gzipSync(whole).subarray(0, -12), 'truncated'],
    [gzipSync(whole.subarray(0, 360)), 'need 376 bytes, but the file ends after 360'],
    [flipped, 'damaged'],
    [huge, '30000 × 30000 × 30000 × 2 voxels of int16'],
    [gzipSync(huge), 'compressed bytes'],
    [edited((bytes) => bytes.writeInt16LE(-3, 42)), 'the shape -3 × 2'],
    [edited((bytes) => bytes.writeInt16LE(9, 40)), '9 dimensions'],
    [edited((bytes) => bytes.writeInt16LE(32, 70)), 'complex numbers'],
    [edited((bytes) => bytes.fill(0, 280, 328)), 'its affine is'],
    [edited((bytes) => bytes.fill(0, 344, 348)), 'Analyze 7.5'],
  ])('is refused by name: %#', async (content, message) => {
    const path = temporaryFile('bad.nii.gz', content);
    await expect(loadImg(path)).rejects.toThrow(message);
    await expect(indexImg(path, 0)).rejects.toThrow(path);
  });

  it('may be missing, or a folder', async () => {
    await expect(loadImg(temporaryFile('none.nii'))).rejects.toThrow('there is no such file');
    await expect(loadImg(dirname(temporaryFile('none.nii')))).rejects.toThrow('it is a folder');
  });
});

describe('writing', () => {
  it.each([1, 2])('gives the bytes that nibabel writes, in version %i', async (version) => {
    const header = { version, timeStep: 1.5, timeUnit: 'sec', description: 'a test' };
    const data = Float32Array.from({ length: 12 }, (_, index) => index / 8);
    const path = temporaryFile('a.nii.gz');
    await saveImg(
      { shape: [3, 2, 1, 2], affine: written[version].affine.map((row) => row.map(Number)), data, header },
      path,
    );
    const ours = gunzipSync(readFileSync(path));
    const theirs = Buffer.from(written[version].file, 'base64');
    // In float64 the voxel sizes and the quaternion may differ in their last bits.
    for (const [start, end] of version === 2
      ? [
          [104, 168],
          [352, 400],
        ]
      : []) {
      expectClose(
        ...[ours, theirs].map((bytes) => new Float64Array(Uint8Array.from(bytes.subarray(start, end)).buffer)),
        1e-14,
      );
      theirs.copy(ours, start, start, end);
    }
    expect(ours.toString('hex')).toBe(theirs.toString('hex'));
  });

  it('keeps every value of every type, in every format', async () => {
    const shapes = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 2, maxLength: 5 });
    const names = fc.constantFrom('a.nii', 'a.nii.gz', 'a.hdr', 'a.img', 'a.img.gz', 'A.HDR');
    const property = fc.asyncProperty(
      shapes,
      fc.constantFrom(...Object.values(ARRAY_TYPES)),
      names,
      async (shape, type, name) => {
        const values = noise(shape.reduce((a, b) => a * b)).map(
          (value, index) => [NaN, -Infinity][index] ?? value * 2 ** 32,
        );
        const original = image(shape, values, scaling([-2, 3, 4], [1, 2, 3]), type);
        const path = temporaryFile(name);
        await saveImg(original, path);
        expect(await loadImg(path)).toMatchObject({ shape, affine: original.affine, data: original.data });
      },
    );
    await fc.assert(property);
  });

  it('does not scale the values of a scaled file twice', async () => {
    const original = await loadImg(temporaryFile('a.nii', bytesOf('slope 0.1, intercept 1000')));
    const path = temporaryFile('b.nii');
    await saveImg(original, path);
    expect((await loadImg(path)).data).toEqual(original.data);
  });

  it('moves to version 2 for an axis that version 1 cannot hold', async () => {
    const path = temporaryFile('a.nii');
    await saveImg(
      image([40_000, 1, 1], () => 1),
      path,
    );
    expect(await loadImg(path)).toMatchObject({ shape: [40_000, 1, 1], header: { version: 2 } });
  });

  it('finds the qform of any rotation', () => {
    const part = fc.integer({ min: -9, max: 9 });
    const property = fc.property(fc.tuple(part, part, part, part), fc.constantFrom(1, -1), (parts, flip) => {
      fc.pre(parts.some(Boolean));
      const quaternion = parts.slice(1).map((value) => value / Math.hypot(...parts));
      const affine = affineOfQform({ quaternion, sizes: [1, 2, 3], flip, offset: [4, 5, 6] });
      expectClose(affineOfQform(qformOfAffine(affine)), affine, 1e-9);
    });
    fc.assert(property, {
      examples: [
        [[0, 1, 0, 0], 1],
        [[0, 0, 0, 1], -1],
      ],
    });
  });

  it('names the half of a pair that is missing or misnamed', async () => {
    const path = temporaryFile('a.hdr');
    await saveImg(
      image([2, 2, 2], () => 1),
      path,
    );
    rmSync(path.replace('a.hdr', 'a.img'));
    await expect(loadImg(path)).rejects.toThrow('a.img is missing');
    renameSync(path, `${path}.nii`);
    await expect(loadImg(`${path}.nii`)).rejects.toThrow('header of a .hdr/.img pair');
  });

  it('refuses an unknown ending', async () => {
    await expect(saveImg(image([1, 1, 1], [1]), temporaryFile('a.mnc'))).rejects.toThrow('End the name with .nii');
  });

  it('keeps the old file when it is aborted', async () => {
    const path = temporaryFile('a.nii.gz', 'old');
    const controller = new AbortController();
    const saving = saveImg(
      image([100, 100, 60], () => 1),
      path,
      { signal: controller.signal, onProgress: () => controller.abort() },
    );
    await expect(saving).rejects.toMatchObject({ name: 'AbortError' });
    expect([readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([['a.nii.gz'], 'old']);
  });
});

it('refuses an unknown unit, and takes an undefined header field as left out', () => {
  const parts = image([1, 1, 1], [1]);
  expect(() => new NiftiImage({ ...parts, header: { timeUnit: 's' } })).toThrow("header.timeUnit is 's'");
  expect(new NiftiImage({ ...parts, header: { timeStep: undefined } }).header.timeStep).toBe(1);
});

it('keeps a private file private when it replaces it', async () => {
  const path = temporaryFile('private.nii', 'old');
  chmodSync(path, 0o600);
  await saveImg(image([1, 1, 1], [1]), path);
  expect(statSync(path).mode & 0o777).toBe(0o600);
});
