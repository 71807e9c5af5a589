import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { writeAtomically } from '../../src/core/files.js';
import { decodeModel, encodeModel } from '../../src/core/saved-values.js';
import { Decoder, FileError, KFold, load, NiftiMasker, saveImg, threadExecutor } from '../../src/index.js';
import { expectClose, recorded, study, temporaryFile } from '../support/index.js';

const { bold, mask, y } = study();

async function savedBytes() {
  const path = temporaryFile('model.vxl');
  await (await new NiftiMasker({ maskImg: mask }).fit()).save(path);
  return readFileSync(path);
}

describe('saved models', () => {
  it('keep any plain value', () => {
    const leaves = [fc.double(), fc.string(), fc.boolean(), fc.constant(null), fc.float32Array(), fc.int16Array()];
    const key = fc.constantFrom('a', 'array', 'number', 'class', 'record', 'constructor', '__proto__');
    fc.assert(
      fc.property(fc.anything({ key, values: leaves }), (value) => {
        const { root, arrays } = encodeModel(value);
        expect(decodeModel({ root: JSON.parse(JSON.stringify(root)), arrays })).toEqual(value);
      }),
    );
  });

  it('open from a file of format version 1', async () => {
    const decoder = await load(fileURLToPath(new URL('../recorded/decoder-format-1.vxl', import.meta.url)));
    const expected = recorded('decoder').cases['two classes, screened'];
    expectClose(decoder.coef_, expected.coef, 1e-5);
    expect(await decoder.predict(bold)).toEqual(y);
    expect(decoder.getParams().cv).toBe(3);
  });

  it('need neither the mask file nor the executor that they were fitted with', async () => {
    const maskPath = temporaryFile('mask.nii');
    const path = temporaryFile('model.vxl');
    await saveImg(mask, maskPath);
    await (await new Decoder({ mask: maskPath, cv: 2, executor: threadExecutor() }).fit(bold, y)).save(path);
    rmSync(maskPath);
    expect(await (await load(path)).predict(bold)).toEqual(y);
  });

  it.each([
    ['scoring is a function', { scoring: () => 1 }],
    ['cv.split is a function', { cv: { split: () => [] } }],
    ['cv is an instance of Mine', { cv: new (class Mine extends KFold {})() }],
  ])('refuse code, and keep the old file: %s', async (message, options) => {
    const path = temporaryFile('model.vxl', 'old');
    await expect(new Decoder(options).save(path)).rejects.toThrow(`its option ${message}`);
    expect(readFileSync(path, 'utf8')).toBe('old');
  });

  it('notice any changed byte and any cut', async () => {
    const bytes = await savedBytes();
    const path = temporaryFile('damaged.vxl');
    await fc.assert(
      fc.asyncProperty(fc.nat(bytes.length - 1), fc.boolean(), async (place, cut) => {
        writeFileSync(
          path,
          cut ? bytes.subarray(0, place) : bytes.map((byte, index) => (index === place ? byte ^ 4 : byte)),
        );
        await expect(load(path)).rejects.toThrow(FileError);
      }),
    );
  });

  it('ask for an upgrade when the format is newer', async () => {
    const bytes = await savedBytes();
    bytes.writeUInt32LE(99, 8);
    await expect(load(temporaryFile('new.vxl', bytes))).rejects.toThrow(/format version 99.*Upgrade/);
  });

  it('build only registered classes', async () => {
    const body = Buffer.from(
      (await savedBytes()).subarray(0, -32).toString('latin1').replace('NiftiMasker', 'constructor'),
      'latin1',
    );
    const path = temporaryFile('odd.vxl', Buffer.concat([body, createHash('sha256').update(body).digest()]));
    await expect(load(path)).rejects.toThrow('it holds a constructor, which this version does not have');
  });

  it('are told from other files', async () => {
    await expect(load(temporaryFile('model.pkl', 'some other content'))).rejects.toThrow(
      'is not a saved voxlearn model',
    );
  });
});

describe('writing a file', () => {
  it('keeps the old file, and leaves no draft, when the content fails half-way', async () => {
    const path = temporaryFile('out.bin', 'old');
    function* content() {
      yield Buffer.from('new');
      throw new Error('interrupted');
    }
    await expect(writeAtomically([{ path, content: content() }])).rejects.toThrow('interrupted');
    expect(readdirSync(dirname(path))).toEqual(['out.bin']);
    expect(readFileSync(path, 'utf8')).toBe('old');
  });

  it('names a missing folder, and a folder in the way', async () => {
    const path = temporaryFile('folder');
    await expect(writeAtomically([{ path: join(path, 'a'), content: '' }])).rejects.toThrow(
      'its folder does not exist',
    );
    mkdirSync(path);
    await expect(writeAtomically([{ path, content: '' }])).rejects.toThrow(`Cannot write ${path}: it is a folder`);
  });
});
