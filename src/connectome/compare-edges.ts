// Tests every edge for a difference between groups, and corrects for their number.
import * as v from 'valibot';
import { indicesWhere, range } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import type { Label, Labels } from '../core/labels.js';
import { monitored, runOptions, verboseOption, type Monitor } from '../core/monitor.js';
import {
  choice,
  flag,
  option,
  resolveOptions,
  wholeNumber,
  withDefault,
  type Options,
  type Resolved,
} from '../core/options.js';
import { randomStateOption } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { Matrix, type MatrixLike } from '../linalg/matrix.js';
import { scatter, submatrix } from '../linalg/rearrange.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import { dofOf } from '../stats/design.js';
import { fDistribution, tDistribution } from '../stats/distributions.js';
import { fitLeastSquares, fTest, tTest } from '../stats/least-squares.js';
import { maxStatisticTest } from '../stats/max-statistic.js';
import { familywiseThreshold, fdrAdjusted } from '../stats/multiple-testing.js';
import { designOptions, groupDesign, type GroupDesign } from './edge-design.js';
import { readSymmetricList, regionMatrix } from './matrices.js';
import { isStack, regionNames, regionsOf, type Regions } from './subjects.js';
import { edgeNames, edgesOf, readVectors, devectorized, vectorized } from './vectors.js';

const comparisonOptions = {
  ...designOptions,
  /** Control the share of false discoveries; or, by permutation, the chance of any. */
  correction: choice(['fdr', 'max_statistic'], 'fdr'),
  alpha: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.05, 'a number between 0 and 1'),
  /** For two groups. `'greater'` looks for edges that are higher than in the reference group. */
  alternative: choice(['two-sided', 'greater', 'less'], 'two-sided'),
  /** Test the inverse hyperbolic tangent of each value, which suits correlations. */
  fisherZ: flag(false),
  nPermutations: wholeNumber(1, 5000),
  randomState: withDefault(randomStateOption, 0),
  ...parallelOptions,
  verbose: verboseOption,
  ...runOptions,
};

type Settings = Resolved<typeof comparisonOptions>;

export type EdgeComparisonOptions = Options<typeof comparisonOptions>;

export interface Edge {
  /** Its place in the comparison's arrays. */
  readonly index: number;
  readonly name: string;
  /** Its row and column, if matrices were given. */
  readonly regions: [number, number] | null;
  readonly effect: number | null;
  readonly stat: number;
  readonly pValue: number;
  readonly correctedPValue: number;
}

/** The arrays have one value for each edge. One that is the same in every subject is not tested, and has NaN. */
export interface EdgeComparison {
  /** The reference comes first. */
  readonly groups: Label[];
  readonly names: string[];
  /** The second group's adjusted mean minus the reference's. `null` for more than two groups. */
  readonly effect: Float64Array | null;
  /** t for two groups, and F for more. */
  readonly stat: Float64Array;
  /** The residual degrees of freedom. */
  readonly dof: number;
  readonly pValues: Float64Array;
  readonly correctedPValues: Float64Array;
  /** The edges whose corrected p-value is at most `alpha`, from the strongest down. */
  readonly significant: Edge[];
  /** If matrices were given, `stat` as regions × regions, with 0 for what was not tested. */
  readonly statMatrix: Matrix | null;
  /** The same, with 0 also for the edges that are not significant. */
  readonly thresholdedMatrix: Matrix | null;
}

interface Edges {
  readonly values: Matrix;
  readonly names: string[];
  readonly regions: Regions | null;
}

async function readEdges(connectomes: unknown, monitor: Monitor): Promise<Edges> {
  if (!isStack(connectomes)) {
    const values = readVectors(connectomes, 'connectomes');
    return { values, names: regionNames(regionsOf(values)), regions: null };
  }
  const squares = readSymmetricList(connectomes, 'connectomes');
  await monitor.yieldToEventLoop();
  const { regions } = squares[0];
  return {
    values: vectorized(
      squares.map(({ values }) => values),
      regions,
      true,
    ),
    names: edgeNames(regions, true),
    regions,
  };
}

/** The edges that vary between subjects, and their values to test. */
function testedPart({ values, names }: Edges, fisherZ: boolean): { tested: Int32Array; data: Matrix } {
  const subjects = range(values.rows);
  const tested = indicesWhere(values.columns, (edge) =>
    subjects.some((subject) => values.get(subject, edge) !== values.get(0, edge)),
  );
  if (tested.length === 0) throw new DataError('No edge differs between the connectomes. Give each subject its own.');
  const data = submatrix(values, subjects, tested);
  if (!fisherZ) return { tested, data };
  const outside = data.data.findIndex((value) => Math.abs(value) >= 1);
  if (outside < 0)
    return { tested, data: new Matrix(data.rows, data.columns, new Float64Array(data.data).map(Math.atanh)) };
  throw new DataError(
    `fisherZ needs correlations between −1 and 1, but the edge ${show(names[tested[outside % data.columns]])} of subject ${Math.floor(outside / data.columns)} is ${data.data[outside]}. Leave fisherZ out.`,
  );
}

async function testEdges(
  data: Matrix,
  { design, weights, blocks }: GroupDesign,
  settings: Settings,
  monitor: Monitor,
): Promise<{ effect: Float64Array | null; stat: Float64Array; pValues: Float64Array; corrected: Float64Array }> {
  const { alternative, correction } = settings;
  const fit = await fitLeastSquares(design, data, monitor);
  const isPair = weights.rows === 1;
  const { effect, stat } = isPair ? tTest(fit, weights) : { effect: null, ...fTest(fit, weights) };
  const { tail } = isPair ? tDistribution(dofOf(design)) : fDistribution(weights.rows, dofOf(design));
  const twoSided = alternative === 'two-sided';
  const sign = alternative === 'less' ? -1 : 1;
  const pValues = stat.map((value) => (isPair && twoSided ? 2 * tail(Math.abs(value)) : tail(sign * value)));
  if (correction === 'fdr') return { effect, stat, pValues, corrected: fdrAdjusted(pValues) };
  const signed = new Matrix(
    weights.rows,
    weights.columns,
    weights.data.map((weight) => sign * weight),
  );
  const permuted = await maxStatisticTest(
    design,
    signed,
    data,
    { ...settings, blocks, twoSided, exchange: 'permute' },
    monitor,
  );
  return { effect, stat, pValues, corrected: permuted.pValues };
}

/**
 * Fits one linear model to each edge. `connectomes` is a list of symmetric matrices, whose diagonals are left out, or
 * subjects × edges. `groups` has each subject's label.
 */
export async function compareEdges(
  connectomes: readonly MatrixLike[] | MatrixLike,
  groups: Labels,
  options: EdgeComparisonOptions = {},
): Promise<EdgeComparison> {
  const settings = resolveOptions('compareEdges', comparisonOptions, options);
  const { alpha, alternative, correction, nPermutations } = settings;
  // It throws if no edge could reach alpha.
  if (correction === 'max_statistic') familywiseThreshold(new Float64Array(nPermutations), alpha);
  else if (options.nPermutations !== undefined) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      "nPermutations has no effect on the false discovery rate. Set correction: 'max_statistic'.",
    );
  }
  return monitored(settings, async (monitor) => {
    const edges = await readEdges(connectomes, monitor);
    await monitor.yieldToEventLoop();
    const { names, regions } = edges;
    const model = await groupDesign(groups, edges.values.rows, settings);
    if (model.groups.length > 2 && alternative !== 'two-sided') {
      throw new OptionError(
        `alternative is ${show(alternative)}, but a test of ${model.groups.length} groups has no direction. Leave it out, or compare two groups.`,
      );
    }
    const { tested, data } = testedPart(edges, settings.fisherZ);
    const found = await testEdges(data, model, settings, monitor);
    const spread = (values: Float64Array): Float64Array => {
      const all = new Float64Array(names.length).fill(NaN);
      scatter(values, tested, all);
      return all;
    };
    const effect = found.effect && spread(found.effect);
    const [stat, pValues, correctedPValues] = [found.stat, found.pValues, found.corrected].map(spread);
    const pairs = regions && edgesOf(regions.size, true);
    const significant = Array.from(
      indicesWhere(names.length, (edge) => correctedPValues[edge] <= alpha),
      (index) => ({
        index,
        name: names[index],
        regions: pairs && pairs[index],
        effect: effect && effect[index],
        stat: stat[index],
        pValue: pValues[index],
        correctedPValue: correctedPValues[index],
      }),
    ).sort((a, b) => Math.abs(b.stat) - Math.abs(a.stat));
    const matrixUpTo = (level: number): Matrix | null => {
      const kept = stat.map((value, edge) => (correctedPValues[edge] <= level ? value : 0));
      return regions && regionMatrix(devectorized(kept, regions.size, new Float64Array(regions.size)), regions);
    };
    const matrices = { statMatrix: matrixUpTo(1), thresholdedMatrix: matrixUpTo(alpha) };
    return {
      groups: model.groups,
      names,
      effect,
      stat,
      dof: dofOf(model.design),
      pValues,
      correctedPValues,
      significant,
      ...matrices,
    };
  });
}
