// Prevalence inference by the minimum statistic (Allefeld, Görgen and Haynes 2016, NeuroImage 141:378). A true accuracy
// is never below chance, so a mean above chance shows only that someone has the effect. If a share γ of the population
// has it, the lowest score of N subjects is as high as the one observed with a chance of at most
//   p(γ) = ((1 − γ) p₀^(1/N) + γ)^N,
// where p₀ is that chance when nobody has it. Each subject's permutations give p₀.
import * as v from 'valibot';
import { isList, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, type Monitor } from '../core/monitor.js';
import { option, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { Random } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf, stackRows } from '../linalg/rearrange.js';
import { acrossSubjectsOptions, levelSchema, minSubjects, scoreMatrix, warnOfUntested } from './group-test.js';
import type { SubjectScores } from './group-test.js';
import { permutationPValues } from './multiple-testing.js';

export const prevalenceOptions = {
  /** The null hypothesis is that at most this share of the population has the effect. 0.5 asks whether most do. */
  gamma: option(v.pipe(v.number(), v.minValue(0), v.ltValue(1)), 0.5, 'a share from 0 to under 1'),
  /** The familywise error rate at which the prevalence is bounded from below. */
  alpha: option(levelSchema, 0.05, 'a number between 0 and 1'),
  ...acrossSubjectsOptions,
};

/** The options of `prevalenceTest`. */
export type PrevalenceOptions = Options<typeof prevalenceOptions>;

/** Each list has an entry for each test. A test that too few subjects have is NaN. */
export interface Prevalence {
  /** The lowest score of any subject. */
  readonly minimum: Float64Array;
  /** Against a prevalence of at most `gamma`, corrected for all tests. */
  readonly pValues: Float64Array;
  /** Against no effect in anybody, corrected for all tests. */
  readonly globalPValues: Float64Array;
  /** The largest prevalence that is rejected at `alpha`, and so a lower confidence bound; 0 if none is. */
  readonly lowerBound: Float64Array;
  /** How many subjects have a score. */
  readonly subjects: Int32Array;
}

/** Scores may have been stored in float32, where equal ones stay equal, or summed in another order. */
const TIE = 1e-7;
const tieBelow = (score: number): number => score - TIE * Math.abs(score);

/** For each draw of one labelling from each subject, the highest of the tests' minima. */
async function nullMaxima(
  labellings: readonly MatrixData[],
  tested: Int32Array,
  { nPermutations, randomState }: Resolved<typeof prevalenceOptions>,
  monitor: Monitor,
): Promise<Float64Array> {
  const random = new Random(randomState, 'prevalence');
  const maxima = new Float64Array(nPermutations);
  for (let draw = 0; draw < nPermutations; draw++) {
    const rows = labellings.map((scores) => rowOf(scores, random.integer(scores.rows)));
    let highest = -Infinity;
    for (const test of tested) {
      let minimum = Infinity;
      // Nearly every test falls below the highest minimum at its first or second subject. NaN passes no comparison.
      for (let subject = 0; subject < rows.length && minimum > highest; subject++)
        if (rows[subject][test] < minimum) minimum = rows[subject][test];
      if (minimum > highest) highest = minimum;
    }
    maxima[draw] = highest;
    if (draw % 64 === 63) await monitor.report('permutations', draw + 1, nPermutations);
  }
  return maxima;
}

function warnOfNoPower(labellings: readonly MatrixData[], { gamma, alpha }: Resolved<typeof prevalenceOptions>): void {
  const subjects = labellings.length;
  const root = Math.exp(-labellings.reduce((total, { rows }) => total + Math.log(rows), 0) / subjects);
  const smallest = ((1 - gamma) * root + gamma) ** subjects;
  if (smallest <= alpha) return;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `With ${subjects} subjects and these permutations, the p-value against a prevalence of ${gamma} cannot be under ${smallest.toPrecision(2)}, however large the effect. Add ${gamma ** subjects < alpha ? 'permutations' : 'subjects'}.`,
  );
}

/**
 * `labellings` has for each subject labellings × tests, with the real labels first. A subject who lacks a test has NaN
 * there in that row; the other rows are then set to NaN too.
 */
export async function inferPrevalence(
  labellings: readonly MatrixData[],
  unit: string,
  settings: Resolved<typeof prevalenceOptions>,
  monitor: Monitor,
): Promise<Prevalence> {
  const { gamma, alpha } = settings;
  const [{ columns }] = labellings;
  const needed = minSubjects(labellings.length, settings.minCoverage);
  const subjects = new Int32Array(columns);
  const minimum = new Float64Array(columns).fill(Infinity);
  for (const { rows, data } of labellings) {
    for (let test = 0; test < columns; test++) {
      const isMissing = Number.isNaN(data[test]);
      // A permutation without a score counts against the real labels.
      for (let index = test + columns; index < rows * columns; index += columns)
        if (isMissing || Number.isNaN(data[index])) data[index] = isMissing ? NaN : Infinity;
      if (isMissing) continue;
      subjects[test]++;
      minimum[test] = Math.min(minimum[test], data[test]);
    }
  }
  const tested = range(columns).filter((test) => subjects[test] >= needed);
  warnOfUntested(columns - tested.length, columns, needed, unit);
  warnOfNoPower(labellings, settings);
  minimum.forEach((_, test) => subjects[test] < needed && (minimum[test] = NaN));

  // Subjects are independent, so the chance that all reach the minimum is a product, and needs no sampling.
  const logP0 = new Float64Array(columns);
  for (const { rows, data } of labellings) {
    for (const test of tested) {
      let reached = 0;
      for (let row = 0; row < rows; row++) if (data[row * columns + test] >= tieBelow(minimum[test])) reached++;
      if (reached > 0) logP0[test] += Math.log(reached / rows);
    }
    await monitor.yieldToEventLoop();
  }
  const root = logP0.map((logP, test) => Math.exp(logP / subjects[test]));
  const isAlone = tested.length === 1;
  const globalPValues = isAlone
    ? minimum.map((score, test) => (Number.isNaN(score) ? NaN : Math.exp(logP0[test])))
    : permutationPValues(minimum.map(tieBelow), await nullMaxima(labellings, tested, settings, monitor));
  // The chance that some other test has so high a minimum without any effect. A single test needs no such correction.
  const elsewhere = globalPValues.map((p) => (isAlone ? 0 * p : p));
  const pValues = elsewhere.map((p, test) => p + (1 - p) * ((1 - gamma) * root[test] + gamma) ** subjects[test]);
  const lowerBound = elsewhere.map((p, test) => {
    if (Number.isNaN(p)) return NaN;
    const level = p < alpha ? ((alpha - p) / (1 - p)) ** (1 / subjects[test]) : 0;
    return level > root[test] ? (level - root[test]) / (1 - root[test]) : 0;
  });
  return { minimum, pValues, globalPValues, lowerBound, subjects };
}

export async function prevalenceTest(
  scores: SubjectScores,
  permutationScores: readonly SubjectScores[],
  options: PrevalenceOptions = {},
): Promise<Prevalence> {
  const settings = resolveOptions('prevalenceTest', prevalenceOptions, options);
  const real = scoreMatrix(scores, 'scores');
  if (!isList(permutationScores) || permutationScores.length !== real.rows) {
    const found = isList(permutationScores)
      ? `has ${count(permutationScores.length, 'entry', 'entries')}`
      : `is ${show(permutationScores)}`;
    throw new DataError(
      `There are ${count(real.rows, 'subject')}, but permutationScores ${found}. Give each subject's scores with shuffled labels.`,
    );
  }
  const labellings = Array.from(range(real.rows), (subject) => {
    const name = `permutationScores[${subject}]`;
    const shuffled = scoreMatrix(permutationScores[subject], name);
    if (shuffled.columns === real.columns) return stackRows([rowOf(real, subject), ...shuffled.to2DArray()]);
    throw new DataError(
      `scores has ${count(real.columns, 'test')}, but ${name} has ${shuffled.columns}. Give a row for each permutation, and a column for each test.`,
    );
  });
  return monitored(settings, (monitor) => inferPrevalence(labellings, 'tests', settings, monitor));
}
