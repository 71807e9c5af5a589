// The browser's halves use only what Node has too, so they are held against Node's own here.
import { deflateSync, gunzipSync, gzipSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { collectBytes } from '../../src/core/bytes.js';
import { openSource } from '../../src/core/files.js';
import * as browserBinary from '../../src/platform/binary.browser.js';
import * as binary from '../../src/platform/binary.js';
import { deflate, gunzip, gzip, inflate } from '../../src/platform/compression.browser.js';
import { gunzipMembers } from '../../src/platform/gzip-members.js';
import { noise } from '../support/index.js';

const content = Buffer.from(Uint8Array.from(noise(90_000), (value) => 20 * value));
const sourceOf = (bytes) => openSource({ fileName: 'a', content: bytes, format: null });
const members = (...ends) =>
  Buffer.concat(ends.map((end, index) => gzipSync(content.subarray(ends[index - 1] ?? 0, end))));
const flipped = (bytes, offset) => Buffer.from(bytes.with(offset, ~bytes.at(offset)));
const whole = members(90_000);

it('compresses and inflates what zlib does', async () => {
  expect(content.equals(gunzipSync(await collectBytes(gzip([content], 1))))).toBe(true);
  expect(content.equals(inflateSync(await deflate(content, 1)))).toBe(true);
  expect(content.equals(await collectBytes(gunzip(await sourceOf(whole), 1000)))).toBe(true);
  expect(content.equals(await inflate(deflateSync(content), content.length))).toBe(true);
  await expect(inflate(whole, content.length - 1)).rejects.toThrow('longer');
});

it.each([
  ['one member', whole],
  ['several members', members(100, 101, 50_000, 90_000)],
  ["an empty last member, as bgzip's", members(90_000, 90_000)],
  ['padding', Buffer.concat([whole, Buffer.alloc(40_000)])],
])('reads gzip with %s', async (_, bytes) => {
  expect(content.equals(await collectBytes(gunzipMembers(await sourceOf(bytes))))).toBe(true);
});

it.each([
  ['a wrong checksum', flipped(whole, -6)],
  ['a wrong checksum in its first member', Buffer.concat([flipped(whole, -6), whole])],
  ['a changed byte', flipped(whole, 5000)],
  ['no end', whole.subarray(0, -300)],
  ['no end to its second member', Buffer.concat([whole, whole.subarray(0, 3000)])],
])('refuses gzip with %s', async (_, bytes) => {
  await expect(collectBytes(gunzipMembers(await sourceOf(bytes)))).rejects.toMatchObject({
    code: expect.stringMatching(/^Z_/),
  });
});

it("treats bytes as Node's Buffer does", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 16, maxLength: 70 }), fc.constantFrom(2, 4, 8, 16), (bytes, size) => {
      const results = ({ toBase64, fromBase64, fromLatin1, indexOfText, swapBytes }) => {
        const swapped = bytes.slice(0, 16);
        swapBytes(swapped, size);
        const wrapped = toBase64(bytes).replace(/.{9}/g, '$&\n ');
        return [
          wrapped,
          [...fromBase64(wrapped)],
          fromLatin1(bytes),
          indexOfText(bytes, fromLatin1(bytes.subarray(9, 11)), 2),
          swapped,
        ];
      };
      expect(results(browserBinary)).toEqual(results(binary));
    }),
  );
});
