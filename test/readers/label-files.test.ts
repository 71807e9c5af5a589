import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { readLabelFile } from '../../src/maskers/regions/label-files.js';
import { temporaryFile } from '../support/index.js';
import { testMutants } from './each-mutant.js';
import { anyBytes, table, xml } from './mutations.js';

const example = (name, text) => ({ name, bytes: Buffer.from(text) });

testMutants({
  'atlas XML': {
    examples: [
      example(
        'a.xml',
        '<?xml version="1.0"?>\n<atlas><header><type>Probabilistic</type></header><data><label index="0" x="1">A</label><label index="1" x="2">B</label></data></atlas>',
      ),
    ],
    mutate: [xml, anyBytes],
    read: [readLabelFile],
  },
  'label files': {
    examples: [
      example('a.txt', 'A one\n1 120 18 131 255\nB\n2 120 18 132 255\n'),
      example('a.ctab', '#No. Label Name: R G B A\n0 Unknown 0 0 0 0\n1 A 9 8 7 0\n2 B 1 2 3 0\n'),
      example('a.lut', '1 0.4 0.1 0.5 A one\n2 0.1 0.2 0.5 B\n'),
      example('a.label', '0 0 0 0 0 0 0 "Clear Label"\n1 255 0 0 1 1 1 "A one"\n'),
      example('a.csv', 'ROI Label,ROI Name,R,A,S\n1,A,-8,2,4\n2,B,8,2,4\n'),
      example('aal.txt', '1 A_L 2001\n2 A_R 2002\n'),
      example('names.txt', 'A one\nB\nC\n'),
    ],
    mutate: [table, anyBytes],
    read: [readLabelFile],
  },
});

it.each([
  ['bytes', () => Buffer.alloc(2 ** 23 + 1, 'A'), /8 MiB/],
  ['inflated bytes', () => gzipSync(Buffer.alloc(2 ** 23 + 1, 'A')), /8 MiB/],
  ['lines', () => 'A\n'.repeat(200_001), /200,000 lines/],
  ['entities', () => '<!DOCTYPE atlas [<!ENTITY a "b">]><atlas></atlas>', /XML entities/],
])('refuses a label file with too many %s', (_, content, message) =>
  expect(readLabelFile(temporaryFile('a.txt', content()))).rejects.toThrow(message),
);
