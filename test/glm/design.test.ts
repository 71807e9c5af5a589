import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { contrastMatrix } from '../../src/glm/contrasts/definition.js';
import {
  computeRegressor,
  gloverHrf,
  makeFirstLevelDesignMatrix,
  makeSecondLevelDesignMatrix,
  spmHrf,
} from '../../src/index.js';
import { expectClose, noise, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';
import { events, times } from './inputs.js';

const design = (rows, options = {}) => makeFirstLevelDesignMatrix(times(50), rows, { driftModel: null, ...options });

describe('a first-level design', () => {
  it.each(recorded('glm').designs)("is nilearn's with $options", async ({ options, names, values }) => {
    const heights = noise(10, 5);
    const rows = events().map((row, trial) => ({ ...row, duration: trial % 3, modulation: heights[trial] }));
    const frameTimes = times(50, 1).map((volume) => 0.9 + 1.8 * volume);
    const matrix = await makeFirstLevelDesignMatrix(frameTimes, { events: rows, ...options });
    expect(matrix.names).toEqual(names);
    expectClose(matrix, values, 1e-8);
  });

  it('takes functions as responses, and names their columns', async () => {
    const custom = await design(events(), { hrfModel: (tr, oversampling) => spmHrf(tr, oversampling) });
    expect(custom).toEqual(await design(events(), { hrfModel: 'spm' }));
    expect((await design(events(), { hrfModel: [gloverHrf, spmHrf] })).names.slice(0, 2)).toEqual([
      'a_gloverHrf',
      'a_spmHrf',
    ]);
    await expect(design(events(), { hrfModel: () => [NaN] })).rejects.toThrow(/must return a list of finite numbers/);
  });

  it('gives one condition by itself', async () => {
    const column = await computeRegressor([[4], [2], [3]], 'glover', times(50), { conId: 'go' });
    expect(column.names).toEqual(['go']);
    expectClose(column, (await design([{ onset: 4, duration: 2, modulation: 3 }])).getColumn(0));
  });

  it('names extra regressors, and refuses a name that is taken', async () => {
    const addRegs = [noiseMatrix(50, 1), Array.from(noise(50), (pulse) => ({ pulse }))];
    expect((await design(null, { addRegs })).names).toEqual(['reg0', 'pulse', 'constant']);
    await expect(design(events(), { addRegs, addRegNames: ['a', 'x'] })).rejects.toThrow(/two columns named 'a'/);
    await expect(design(null, { addRegs, addRegNames: ['x'] })).rejects.toThrow(/1 name, but addRegs has 2 columns/);
    await expect(design(null, { addRegs: noiseMatrix(49, 2) })).rejects.toThrow(/50 volumes, but .* 49 rows/);
  });

  it('drops and counts rows with n/a where it matters, in a file of any dialect', async () => {
    const lines = [
      'onset;duration;kind;gain;rt',
      '4,5;1;go;2;n/a',
      'n/a;1;go;1;1',
      '20;n/a;go;1;1',
      '30;1;n/a;1;1',
      '40;1;go;n/a;1',
      '50;1; stop ;1;',
    ];
    const path = temporaryFile('events.csv', `\ufeff${lines.join('\r\n')}`);
    const clean = [
      { onset: 4.5, duration: 1, trial_type: 'go', modulation: 2 },
      { onset: 50, duration: 1, trial_type: 'stop', modulation: 1 },
    ];
    expect(await design(path, { conditionColumn: 'kind', modulationColumn: 'gain' })).toEqual(await design(clean));
    expect(warnings('VOXLEARN_DROPPED_EVENTS')).toEqual([expect.stringContaining('for 4 of its 6 events')]);
    expect((await design(path)).names).toEqual(['dummy', 'constant']);
    await expect(design(path, { conditionColumn: 'type' })).rejects.toThrow(
      /no column 'type'. Its columns are 'onset'/,
    );
  });

  it('takes headers as people spell them, and warns of a condition that is spelt in two ways', async () => {
    const rows = events().map(({ onset, duration, trial_type }) => ({
      Onset: onset,
      DURATION: duration,
      'Trial Type': trial_type,
    }));
    expect([await design(rows), warnings()]).toEqual([await design(events()), []]);
    await design([...events(), { onset: 1, duration: 1, trial_type: 'A' }]);
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining("'A', 'a'")]);
  });

  it('sorts numbered conditions as numbers', async () => {
    const rows = [10, 2].map((trial_type) => ({ onset: trial_type, duration: 1, trial_type }));
    expect((await design(rows)).names).toEqual(['2', '10', 'constant']);
  });

  it('refuses onsets in milliseconds, and warns of one that is only late', async () => {
    await expect(design(events().map((row) => ({ ...row, onset: 1000 * row.onset })))).rejects.toThrow(/milliseconds/);
    expect(await design([...events(), { onset: 104, duration: 1, trial_type: 'a' }])).toEqual(await design(events()));
    expect(warnings('VOXLEARN_DROPPED_EVENTS')).toEqual([expect.stringContaining('1 onset of 11 past the end')]);
    await design([{ onset: 4, duration: 500, trial_type: 'a' }]);
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('the duration 500')]);
  });

  it.each([
    [[{ onset: 'soon', duration: 1 }], {}, /Event 1 of events has 'soon' in the column 'onset'/],
    [[{ onset: 1, duration: -1 }], {}, /has the duration -1/],
    [[{ onset: 1, duration: null }], {}, /none is left/],
    [null, { driftModel: 'cosine', highPass: 128 }, /Give it in hertz/],
    [null, { hrfModel: 'canonical' }, /must be one of 'glover'/],
  ])('refuses %j with %j', (rows, options, message) => expect(design(rows, options)).rejects.toThrow(message));

  it('refuses times that descend, or are in milliseconds', async () => {
    await expect(makeFirstLevelDesignMatrix([0, 2, 1])).rejects.toThrow(/ascending/);
    await expect(makeFirstLevelDesignMatrix(times(50, 2000), events())).rejects.toThrow(/in seconds/);
  });
});

describe('a second-level design', () => {
  it('finds each subject by label, however that is written', async () => {
    const path = temporaryFile('participants.tsv', 'participant_id\tage\nsub-02\t20\nsub-03\tn/a\nsub-01\t30\n');
    const numbered = [2, 1].map((subject_label) => ({ subject_label, age: 40 - 10 * subject_label }));
    for (const table of [path, numbered]) {
      const matrix = await makeSecondLevelDesignMatrix(['01', '02'], table);
      expect([matrix.names, ...matrix.data]).toEqual([['age', 'intercept'], 30, 1, 20, 1]);
    }
    expect((await makeSecondLevelDesignMatrix(['01'], { confounds: path, intercept: false })).names).toEqual(['age']);
    await expect(makeSecondLevelDesignMatrix(['03'], path)).rejects.toThrow(
      /no value for the subject '03' in the column 'age'/,
    );
    await expect(makeSecondLevelDesignMatrix(['04'], path)).rejects.toThrow(/no row for the subject '04'/);
    await expect(makeSecondLevelDesignMatrix([1], [...numbered, ...numbered])).rejects.toThrow(
      /2 rows for the subject/,
    );
    await expect(makeSecondLevelDesignMatrix([1], [{ age: 1 }])).rejects.toThrow(/needs a column 'subject_label'/);
  });
});

describe('a contrast as text', () => {
  const names = ['a', 'null', 'go left', '2back', 'öl', '__proto__'];
  const weights = async (text) =>
    (await contrastMatrix(text, names)).to2DArray().map((row) => row.map((weight) => weight + 0));

  it.each([
    ['-(a - 2 * null) / 4', [[-0.25, 0.5, 0, 0, 0, 0]]],
    ['go left', [[0, 0, 1, 0, 0, 0]]],
    ['`go left` − `2back` * (1 + 1e1)', [[0, 0, 1, -11, 0, 0]]],
    [
      'öl + __proto__; 2back',
      [
        [0, 0, 0, 0, 1, 1],
        [0, 0, 0, 1, 0, 0],
      ],
    ],
  ])('reads %s', async (text, expected) => expect(await weights(text)).toEqual(expected));

  it('gives back any weights that are written out', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.integer({ min: -99, max: 99 }), { minLength: 6, maxLength: 6 }), async (values) => {
        expect(await weights(values.map((weight, index) => `${weight} * \`${names[index]}\``).join(' + '))).toEqual([
          values,
        ]);
      }),
    ));

  it.each([
    ['a - nul', /names 'nul', which is not a column. The columns are 'a', 'null', .* Did you mean 'null'/],
    ['go left - a', /in backticks/],
    ['a * null', /not linear/],
    ['a + 1', /adds a number/],
    ['a / 0', /divides by 0/],
    ['a > null', /only \+ - \* \//],
    ['1 - 2', /names no column/],
    ['', /it is empty/],
    ['Math.abs(a)', /more than names/],
  ])('refuses %j', (text, message) => expect(weights(text)).rejects.toThrow(message));
});
