import { describe, expect, it } from 'vitest';
import { eventsOption } from '../../src/cli/events-flag.js';
import { valueOf } from '../../src/cli/flags.js';
import { resolveOptions } from '../../src/core/options.js';
import { makeFirstLevelDesignMatrix } from '../../src/index.js';
import { temporaryFile, warnings } from '../support/index.js';

const times = Array.from({ length: 30 }, (_, volume) => 2 * volume);
const design = (events, options = {}) => makeFirstLevelDesignMatrix(times, { events, driftModel: null, ...options });
const bids = (rows) => temporaryFile('sub-01_task-a_events.tsv', rows.map((cells) => `${cells.join('\t')}\n`).join(''));
const HEADER = ['onset', 'duration', 'trial_type'];

describe('a BIDS table of events', () => {
  it.each([
    [
      ['1.10', '1.1', '10', '2'],
      ['1.1', '1.10', '2', '10'],
    ],
    [
      ['01', '1', '02'],
      ['01', '1', '02'],
    ],
    [
      ['null', 'NA', '-CS', 'e\u0301'],
      ['-CS', 'NA', 'e\u0301', 'null'],
    ],
    [
      ['e\u0301', 'b', 'é'],
      ['b', 'e\u0301'],
    ],
  ])('keeps the conditions %j', async (conditions, names) => {
    const events = bids([HEADER, ...conditions.map((name, row) => [10 * row, 2, name])]);
    expect([(await design(events)).names, warnings()]).toEqual([[...names, 'constant'], []]);
  });

  it('is not refused for its other columns, or for a first event without an onset', async () => {
    const events = bids([
      [...HEADER, 'key', 'key', 'keys'],
      ['n/a', 'n/a', 'intro', 'none', 'none', 'n/a'],
      ...[10, 20, 30].map((onset) => [onset, 2, 'go', 1, 2, '1,234']),
    ]);
    expect(await design(events)).toEqual(
      await design([10, 20, 30].map((onset) => ({ onset, duration: 2, trial_type: 'go' }))),
    );
  });

  it('does not take the column of conditions for amplitudes too', async () => {
    const events = bids([
      ['onset', 'duration', 'modulation'],
      [4, 2, 3],
    ]);
    expect(await design(events, { conditionColumn: 'modulation' })).toEqual(
      await design([{ onset: 4, duration: 2, trial_type: 3 }]),
    );
  });
});

describe("FSL's timing files", () => {
  const face = [
    { onset: 0, duration: 2, modulation: 3, trial_type: 'face' },
    { onset: 20.5, duration: 1.5, modulation: 0.5, trial_type: 'face' },
  ];
  const faceFile = () => temporaryFile('face.txt', '0  2\t3\n20.5 1.5 0.5\n');

  it('give a condition that is named after the file', async () => {
    expect(await design(faceFile())).toEqual(await design(face));
  });

  it('may come by condition, with empty ones among them', async () => {
    const files = {
      face: faceFile(),
      '01': temporaryFile('b.txt', '40 15 1'),
      errors: temporaryFile('c.txt', '0 0 0\n'),
      misses: temporaryFile('d.txt', ''),
    };
    const expected = await makeFirstLevelDesignMatrix(times, [
      ...face,
      { onset: 40, duration: 15, modulation: 1, trial_type: '01' },
    ]);
    expect(await makeFirstLevelDesignMatrix(times, files)).toEqual(expected);
    expect(await makeFirstLevelDesignMatrix(times, { events: files })).toEqual(expected);
  });

  it('have three columns of numbers', async () => {
    for (const cell of ['#DIV/0!', '~3'])
      await expect(design(temporaryFile('a.txt', `${cell} 2 1\n9 2 1\n19 2 1\n`))).rejects.toThrow(`with '${cell}'`);
    await expect(design({ face: temporaryFile('a.txt', '1 2\n3 4\n') })).rejects.toThrow(
      'an FSL timing file has three',
    );
    await expect(design(temporaryFile('a.txt', '1 2 go\n3 4 stop\n'))).rejects.toThrow(
      "with 'go' it is no FSL timing file",
    );
  });

  it.each([
    ['a.tsv,b.tsv', ['a.tsv', 'b.tsv']],
    ['go=a.txt', [{ go: 'a.txt' }]],
    ['go=a.txt,stop=b.txt,go=c.txt', [{ go: 'a.txt', stop: 'b.txt' }, { go: 'c.txt' }]],
    ['{"go":"a.txt"}', [{ go: 'a.txt' }]],
  ])('--events %s', (text, runs) => {
    expect(resolveOptions('glm', { events: eventsOption }, { events: valueOf(text, eventsOption) }).events).toEqual(
      runs,
    );
  });
});
