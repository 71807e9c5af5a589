// The three corrections for the number of edges, and their options.
import * as v from 'valibot';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import {
  choice,
  integerFrom,
  option,
  optional,
  positiveNumber,
  wholeNumber,
  withDefault,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { randomStateOption } from '../../core/random.js';
import { warn } from '../../core/warnings.js';
import { Matrix } from '../../linalg/matrix.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { dofOf } from '../../stats/design.js';
import { fDistribution, inverseSf, tDistribution } from '../../stats/distributions.js';
import { maxStatisticTest } from '../../stats/max-statistic.js';
import { familywiseThreshold, fdrAdjusted } from '../../stats/multiple-testing.js';
import type { EdgeDesign } from './design.js';
import type { EdgeGraph } from './graph.js';
import { networkBasedStatistic, type EdgeComponent } from './nbs.js';

export const correctionOptions = {
  /**
   * `'fdr'` controls the false discovery rate (Benjamini–Hochberg). The others control the familywise error by
   * permutations: `'max_statistic'` for each edge, and `'nbs'`, the network-based statistic, for connected sets of them.
   */
  correction: choice(['fdr', 'max_statistic', 'nbs'], 'fdr'),
  /** The level that a significant edge's corrected p-value does not exceed. */
  alpha: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.05, 'a number between 0 and 1'),
  /** `'greater'` looks for edges that are higher than in the reference group, or that rise with the variable. */
  alternative: choice(['two-sided', 'greater', 'less'], 'two-sided'),
  /** For `'nbs'`: the magnitude of t, or the F, that an edge must exceed to be part of a component. */
  threshold: optional(positiveNumber, 'a t or an F above 0, such as 3.1, whatever the direction'),
  /** For `'nbs'`: a component's size is its number of edges, or the sum of their statistics' excess over the threshold. */
  measure: choice(['extent', 'intensity'], 'extent'),
  /** For subjects × edges in the order of `symMatrixToVec`: the number of regions, which says what each edge joins. */
  nRegions: optional(integerFrom(2), 'a whole number, 2 or more'),
  /** The number of permutations, for `'max_statistic'` and `'nbs'`. */
  nPermutations: wholeNumber(1, 5000),
  /** The seed of the permutations. */
  randomState: withDefault(randomStateOption, 0),
  ...parallelOptions,
};

type Settings = Resolved<typeof correctionOptions>;

/** A threshold that more than this fraction of null edges pass was most likely meant as a p-value or a correlation. */
const MAX_NULL_RATE = 0.25;

/** Checks what needs no data. `given` are the options that the user set. */
export function checkCorrection(settings: Settings, given: Options<typeof correctionOptions>): void {
  const { correction, nPermutations, alpha, threshold } = settings;
  // It throws if no edge could reach alpha.
  if (correction !== 'fdr') familywiseThreshold(new Float64Array(nPermutations), alpha);
  else if (given.nPermutations !== undefined) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      "nPermutations has no effect on the false discovery rate. Set correction: 'max_statistic'.",
    );
  }
  if (correction === 'nbs' && threshold === null) {
    throw new OptionError(
      'The network-based statistic needs the t that an edge must exceed to be part of a component. Set threshold, such as 3.1, before you look at the results.',
    );
  }
  if (correction !== 'nbs' && (threshold !== null || given.measure !== undefined)) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `${threshold === null ? 'measure' : 'threshold'} has an effect only on the network-based statistic. Set correction: 'nbs'.`,
    );
  }
}

/** The uncorrected p-value of a statistic, which counts in the direction of the alternative. */
export function tailOf({ design, weights }: EdgeDesign, { alternative }: Settings): (stat: number) => number {
  if (weights.rows > 1) return fDistribution(weights.rows, dofOf(design)).sf;
  const { sf } = tDistribution(dofOf(design));
  return alternative === 'two-sided' ? (stat) => 2 * sf(Math.abs(stat)) : sf;
}

function warnOfLowThreshold(threshold: number, tail: (stat: number) => number): void {
  if (tail(threshold) <= MAX_NULL_RATE) return;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `threshold is ${threshold}, which ${Math.round(100 * tail(threshold))}% of the edges exceed by chance. It is a statistic, and no p-value: for p < 0.001, give ${inverseSf(tail, 0.001).toFixed(2)}.`,
  );
}

export interface Corrected {
  readonly pValues: Float64Array;
  readonly components: EdgeComponent[] | null;
  readonly maxima: Float64Array | null;
}

/** `data` is subjects × tested edges, `graph` is theirs, and `pValues` are not yet corrected. */
export async function correctEdges(
  { data, graph, pValues }: { data: Matrix; graph: EdgeGraph | null; pValues: Float64Array },
  model: EdgeDesign,
  settings: Settings,
  monitor: Monitor,
): Promise<Corrected> {
  const { correction, alternative, threshold, measure } = settings;
  if (correction === 'fdr') return { pValues: fdrAdjusted(pValues), components: null, maxima: null };
  const { design, weights, blocks } = model;
  const signed = alternative === 'less' ? Matrix.from(weights).neg() : weights;
  const plan = { ...settings, blocks, twoSided: alternative === 'two-sided', exchange: 'permute' } as const;
  if (correction === 'max_statistic' || threshold === null)
    return { ...(await maxStatisticTest(design, signed, data, plan, monitor)), components: null };
  if (graph === null) {
    throw new OptionError(
      'The network-based statistic must know which regions each edge joins, and subjects × edges do not say. Give a matrix for each subject, or set nRegions if the edges are in the order of symMatrixToVec.',
    );
  }
  warnOfLowThreshold(threshold, tailOf(model, settings));
  const [from, to] = [0, 1].map((end) => Int32Array.from(graph.pairs, (pair) => pair[end]));
  const rule = { nRegions: graph.regions.size, from, to, threshold, measure };
  const { components, maxima } = await networkBasedStatistic(design, signed, data, rule, plan, monitor);
  const corrected = new Float64Array(data.columns).fill(1);
  for (const { edges, pValue } of components) for (const edge of edges) corrected[edge] = pValue;
  return { pValues: corrected, components, maxima };
}
