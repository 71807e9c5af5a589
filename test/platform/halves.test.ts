// The browser halves that need nothing of a browser, against the Node halves.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as browserHash from '../../src/platform/hash.browser.js';
import * as nodeHash from '../../src/platform/hash.js';
import * as browserValues from '../../src/platform/values.browser.js';
import * as nodeValues from '../../src/platform/values.js';

it('hashes text and views of any type alike', () => {
  const digests = ({ sha256 }, pieces) =>
    ['hex', 'base64'].map((encoding) => pieces.reduce((hash, piece) => hash.update(piece), sha256()).digest(encoding));
  const piece = fc.oneof(
    fc.string({ unit: 'grapheme' }),
    fc.float64Array().map((values) => values.subarray(1)),
  );
  fc.assert(
    fc.property(
      fc.array(piece),
      (pieces) => void expect(digests(browserHash, pieces)).toEqual(digests(nodeHash, pieces)),
    ),
  );
});

class Grid {
  shape = [2, 3];
}

const VALUES = [
  ...[null, undefined, -0, 0, NaN, 12n, true, Symbol('s')],
  ...['', "it's", `'"`, '\'"`', 'a\nb\\\x1b\x85', 'x'.repeat(81), 'x'.repeat(90)],
  ...[[], [[]], [1, [2, [3]]], [1, [2, [4]]], [...Array(7).keys()], [Math.max, () => 0], [NaN]],
  ...[new Float32Array(0), new Float32Array(9), new Int32Array(9), Float64Array.of(NaN, 0), Float64Array.of(NaN, -0)],
  ...[
    {},
    { a: undefined },
    { b: undefined },
    { 'b c': { d: { e: 1 } } },
    new Grid(),
    { shape: [2, 3] },
    [[new Grid()]],
  ],
  ...[new Map([['a', 1]]), new Map([['a', 2]]), new Set([1, 2]), new Date(0), new Date(1), /x/g, /y/g],
];

it('prints values alike', () => {
  expect(VALUES.map(browserValues.preview)).toEqual(VALUES.map(nodeValues.preview));
});

it('compares values alike', () => {
  const copies = VALUES.map((value) => {
    try {
      return structuredClone(value);
    } catch {
      return value;
    }
  });
  const table = ({ isDeepEqual }) => VALUES.map((a) => copies.map((b) => isDeepEqual(a, b)));
  expect(table(browserValues)).toEqual(table(nodeValues));
});
