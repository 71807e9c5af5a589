// Tests every edge for a difference between groups, and corrects for their number.
import * as v from 'valibot';
import { indicesWhere, range } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { standsForFile } from '../core/file-formats.js';
import { checkLabels, type Label, type LabelsLike } from '../core/labels.js';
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
import { count, show, showList } from '../core/wording.js';
import type { CiftiImage } from '../image/cifti/cifti-image.js';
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
import { loadMatrix, loadStack } from './sources.js';
import { isStack, regionNames, regionsOf, type Regions } from './subjects.js';
import { edgeNames, edgesOf, readVectors, devectorized, vectorized } from './vectors.js';

const comparisonOptions = {
  ...designOptions,
  /** Control the false discovery rate (Benjamini–Hochberg), or the familywise error by permutations of the maximum statistic. */
  correction: choice(['fdr', 'max_statistic'], 'fdr'),
  /** The level that a significant edge's corrected p-value does not exceed. */
  alpha: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.05, 'a number between 0 and 1'),
  /** For two groups. `'greater'` looks for edges that are higher than in the reference group. */
  alternative: choice(['two-sided', 'greater', 'less'], 'two-sided'),
  /** Test the inverse hyperbolic tangent of each value, which suits correlations. */
  fisherZ: flag(false),
  /** The number of permutations, for `'max_statistic'`. */
  nPermutations: wholeNumber(1, 5000),
  /** The seed of the permutations. */
  randomState: withDefault(randomStateOption, 0),
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
  ...runOptions,
};

type Settings = Resolved<typeof comparisonOptions>;

export type EdgeComparisonOptions = Options<typeof comparisonOptions>;

export interface Edge {
  /** Its index in the comparison's arrays. */
  readonly index: number;
  /** Such as `'Insula ~ Precuneus'`. */
  readonly name: string;
  /** Its row and column, if matrices were given. */
  readonly regions: [number, number] | null;
  /** The difference of the groups' adjusted means; `null` for more than two groups. */
  readonly effect: number | null;
  /** t for two groups, and F for more. */
  readonly stat: number;
  /** Not corrected for the number of edges. */
  readonly pValue: number;
  /** After `correction`. */
  readonly correctedPValue: number;
}

/** The arrays have one value for each edge. One that is the same in every subject, or NaN in any, is not tested, and has NaN. */
export interface EdgeComparison {
  /** The reference comes first. */
  readonly groups: Label[];
  /** Such as `'Insula ~ Precuneus'`. */
  readonly names: string[];
  /** The second group's adjusted mean minus the reference's. `null` for more than two groups. */
  readonly effect: Float64Array | null;
  /** t for two groups, and F for more. */
  readonly stat: Float64Array;
  /** The residual degrees of freedom. */
  readonly dof: number;
  /** Not corrected for the number of edges. */
  readonly pValues: Float64Array;
  /** After `correction`. */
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

/** The connectomes with every file read. */
async function loadConnectomes(source: unknown): Promise<unknown> {
  const stack = await loadStack(source);
  if (stack !== null) return stack.length === 1 ? stack[0] : stack;
  if (!isStack(source)) return standsForFile(source) ? loadMatrix(source, 'connectomes', 'connectome') : source;
  const matrices: Matrix[] = [];
  for (const item of [...source])
    matrices.push(await loadMatrix(item, `connectomes[${matrices.length}]`, 'connectome'));
  return matrices;
}

async function readEdges(source: unknown, monitor: Monitor): Promise<Edges> {
  const connectomes = await loadConnectomes(source);
  if (!isStack(connectomes)) {
    const values = readVectors(connectomes, 'connectomes');
    return { values, names: regionNames(regionsOf(values)), regions: null };
  }
  const matrices = readSymmetricList(connectomes, 'connectomes', null, true);
  await monitor.yieldToEventLoop();
  const { regions } = matrices[0];
  return {
    values: vectorized(
      matrices.map(({ values }) => values),
      regions,
      true,
    ),
    names: edgeNames(regions, true),
    regions,
  };
}

/** Whether every subject has each edge. The others are left out, so that all tests have one design. */
function completeEdges({ values, names }: Edges): Uint8Array {
  const isComplete = new Uint8Array(values.columns).fill(1);
  const subjects = new Set<number>();
  for (let index = 0; index < values.data.length; index++) {
    if (!Number.isNaN(values.data[index])) continue;
    isComplete[index % values.columns] = 0;
    subjects.add(Math.floor(index / values.columns));
  }
  if (subjects.size === 0) return isComplete;
  const whose = `subject ${showList(subjects, 5)} (from 0)`;
  if (!isComplete.includes(1))
    throw new DataError(`Every edge is NaN in some connectome, as in ${whose}. Leave out those that lack the most.`);
  const missing = names.filter((_, edge) => isComplete[edge] === 0);
  warn(
    'VOXLEARN_NON_FINITE',
    `${count(missing.length, 'edge is', 'edges are')} not tested (${showList(missing, 3)}), for being NaN in ${whose}. To test them, leave out the subjects that lack them.`,
  );
  return isComplete;
}

/** The edges that every subject has and that vary between them, and their values to test. */
function varyingEdges(edges: Edges, fisherZ: boolean): { tested: Int32Array; data: Matrix } {
  const { values, names } = edges;
  const isComplete = completeEdges(edges);
  const subjects = range(values.rows);
  const tested = indicesWhere(
    values.columns,
    (edge) => isComplete[edge] === 1 && subjects.some((subject) => values.get(subject, edge) !== values.get(0, edge)),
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
  const isTTest = weights.rows === 1;
  const { effect, stat } = isTTest ? tTest(fit, weights) : { effect: null, ...fTest(fit, weights) };
  const { sf } = isTTest ? tDistribution(dofOf(design)) : fDistribution(weights.rows, dofOf(design));
  const twoSided = alternative === 'two-sided';
  const sign = alternative === 'less' ? -1 : 1;
  const pValues = stat.map((value) => (isTTest && twoSided ? 2 * sf(Math.abs(value)) : sf(sign * value)));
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
 * Tests every edge for a difference between groups, by one linear model each, and corrects for their number.
 * @param connectomes - a list of regions × regions matrices, whose diagonals are left out; or subjects × edges. Each
 * may be a file, such as a .pconn, and one .npy or .mat may hold the whole list
 * @param groups - one label per subject
 * @example const { significant } = await compareEdges(matrices, diagnoses, { covariates: { age, site }, fisherZ: true });
 */
export async function compareEdges(
  connectomes: readonly (MatrixLike | CiftiImage | string)[] | MatrixLike | string,
  groups: LabelsLike,
  options: EdgeComparisonOptions = {},
): Promise<EdgeComparison> {
  const settings = resolveOptions('compareEdges', comparisonOptions, options);
  const { alpha, alternative, correction, nPermutations } = settings;
  const labels = checkLabels(groups, 'groups');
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
    const model = await groupDesign(labels, edges.values.rows, settings);
    if (model.groups.length > 2 && alternative !== 'two-sided') {
      throw new OptionError(
        `alternative is ${show(alternative)}, but a test of ${model.groups.length} groups has no direction. Leave it out, or compare two groups.`,
      );
    }
    const { tested, data } = varyingEdges(edges, settings.fisherZ);
    const tests = await testEdges(data, model, settings, monitor);
    const overAllEdges = (values: Float64Array): Float64Array => {
      const all = new Float64Array(names.length).fill(NaN);
      scatter(values, tested, all);
      return all;
    };
    const effect = tests.effect && overAllEdges(tests.effect);
    const [stat, pValues, correctedPValues] = [tests.stat, tests.pValues, tests.corrected].map(overAllEdges);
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
      const thresholded = stat.map((value, edge) => (correctedPValues[edge] <= level ? value : 0));
      return regions && regionMatrix(devectorized(thresholded, regions.size, new Float64Array(regions.size)), regions);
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
