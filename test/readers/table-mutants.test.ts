import { readMatrix, readTable } from '../../src/index.js';
import { sheetXml, workbook } from '../tables/workbook.js';
import { testMutants } from './each-mutant.js';
import { anyBytes, table, xml } from './mutations.js';

const read = [readTable, readMatrix];
const rows = [
  ['onset', 'duration', 'word'],
  [0.5, 2, 'a'],
  [4, null, '01'],
];
const example = (name, content) => ({ name, bytes: Buffer.from(content) });

testMutants({
  'tables with a specification': {
    examples: [
      example('a_events.tsv', 'onset\tduration\tword\n0.5\t2\t"Hello\n4\tn/a\tthere"\n8\t2\t\'-x\n'),
      example('a.csv', 'row_name,"1","2"\na,0.5,1\n"b\nc",2,3\n'),
      example('design.mat', '/NumWaves 2\n/NumPoints 2\n/Matrix\n1 0.5\n1 -2\n'),
    ],
    mutate: [table, table, anyBytes],
    read,
  },
  workbooks: {
    examples: [example('a.xlsx', sheetXml(rows))],
    mutate: [xml, anyBytes],
    finish: (bytes, random) =>
      random.below(3) ? workbook({ Events: bytes }) : anyBytes(workbook({ Events: rows }), random),
    read,
  },
});
