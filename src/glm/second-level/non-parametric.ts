// Group inference by permutation or sign flips, corrected for all voxels by the largest statistic.
import * as v from 'valibot';
import { magnitude } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { encodeLabels, labelsSchema, membersOf } from '../../core/labels.js';
import { monitored, runOptions, verboseOption, type Monitor } from '../../core/monitor.js';
import {
  checkOptions,
  choice,
  finiteNumber,
  flag,
  integerFrom,
  option,
  optional,
  resolveOptions,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { randomStateOption } from '../../core/random.js';
import { count } from '../../core/wording.js';
import { adjacencyWithin } from '../../image/mask-graph.js';
import { layerOf } from '../../image/mask.js';
import type { NiftiImage } from '../../image/nifti-image.js';
import type { LoadedImage } from '../../image/image-types.js';
import { withStatistic } from '../../image/statistic.js';
import { Matrix } from '../../linalg/matrix.js';
import { joinColumns } from '../../linalg/rearrange.js';
import { ElementMasker } from '../../maskers/element-masker.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { contrastWeights, dofOf, factorDesign, projectOut, type Design } from '../../stats/design.js';
import { maxStatisticTest, prepareNullData, type MaxStatisticPlan } from '../../stats/max-statistic.js';
import { withNames } from '../../tables/as-table.js';
import type { NamedMatrix } from '../../tables/index.js';
import { maskerRequest, maskingOptions } from '../masking.js';
import { testByClusters } from './cluster-null.js';
import {
  checkOneOrder,
  effectMaps,
  groupDesign,
  groupOptions,
  openGroup,
  type Group,
  type SecondLevelInput,
} from './inputs.js';
import { groupMasker, maskedMaps } from './masking.js';
import { groupContrast, groupContrastOptions } from './model.js';

const { maskImg: mask, ...otherMaskingOptions } = maskingOptions;

const inferenceOptions = {
  ...groupOptions,
  ...groupContrastOptions,
  mask,
  ...otherMaskingOptions,
  /** Adds a constant to a `designMatrix` whose columns do not span one. */
  modelIntercept: flag(true),
  /**
   * A number to subtract from every map: the chance level, for maps of accuracies. A voxel that is 0 in some maps then
   * counts as outside their masks, and is left out.
   */
  chance: option(finiteNumber, 0, 'a number'),
  /** The number of permutations or sign flips. The smallest possible p-value is 1 / (`nPerm` + 1). */
  nPerm: option(v.pipe(integerFrom(1), v.maxValue(1e7)), 10_000, 'a whole number from 1 to 10,000,000'),
  /** Tests effects of both signs, rather than positive ones only. */
  twoSidedTest: flag(false),
  /**
   * Whether to flip the maps' signs or permute the subjects. With `null`, signs are flipped if the contrast tests the
   * group's mean.
   */
  exchange: choice(['flip', 'permute', null], null),
  /**
   * The exchangeability block of each map, such as its site or subject. Maps are permuted within a block, or flipped
   * together.
   */
  groups: optional(labelsSchema, 'a list with one label for each map'),
  /** The uncorrected p-value that forms clusters, whose size and mass are then tested too. */
  threshold: optional(
    v.pipe(v.number(), v.gtValue(0), v.maxValue(0.5)),
    'a p-value above 0 and up to 0.5, such as 0.001',
  ),
  /** Also tests the threshold-free cluster enhancement (TFCE) of the statistic. */
  tfce: flag(false),
  randomState: randomStateOption,
  ...parallelOptions,
  verbose: verboseOption,
  ...runOptions,
};

type Settings = Resolved<typeof inferenceOptions>;
/** The options of `nonParametricInference`. */
export type NonParametricOptions = Options<typeof inferenceOptions>;

/** Each `logp` is −log₁₀ of a corrected p-value. Those of size and mass need `threshold`. */
export type ClusterInference<Img> = Record<'t' | 'logp_max_t', Img> &
  Partial<Record<'size' | 'logp_max_size' | 'mass' | 'logp_max_mass' | 'tfce' | 'logp_max_tfce', Img>>;

interface Hypothesis {
  readonly design: Design;
  readonly weights: Matrix;
}

async function hypothesisOf(matrix: NamedMatrix, settings: Settings): Promise<Hypothesis> {
  const contrast = await groupContrast(settings.secondLevelContrast, matrix.names);
  const design = factorDesign(matrix);
  const weights = contrastWeights(design, contrast);
  const ones = new Float64Array(matrix.rows).fill(1);
  const spansConstant = magnitude(projectOut(design.basis, new Matrix(1, matrix.rows, ones)).data) < 1e-8;
  if (spansConstant || !settings.modelIntercept || !settings.intercept) return { design, weights };
  const wider = factorDesign(
    withNames(joinColumns([matrix, new Matrix(matrix.rows, 1, ones)]), [...matrix.names, 'intercept']),
  );
  return { design: wider, weights: contrastWeights(wider, joinColumns([contrast, new Matrix(contrast.rows, 1)])) };
}

function planOf(
  { groups, nPerm, twoSidedTest, exchange, randomState, nJobs, executor, memory }: Settings,
  group: Group,
): MaxStatisticPlan {
  const maps = group.size;
  if (groups !== null && groups.length !== maps)
    throw new DataError(`There are ${maps} maps, but groups has ${count(groups.length, 'label')}. Give one for each.`);
  const blocks = groups && membersOf(encodeLabels(groups, 'groups'));
  if (groups !== null && blocks !== null) {
    const wayOut = 'Sort the table by subject_label, and give groups in that order';
    checkOneOrder(group, 'groups', wayOut, (order) =>
      blocks.every((block) => block.every((map) => groups[order[map]] === groups[order[block[0]]])),
    );
  }
  return { nPermutations: nPerm, twoSided: twoSidedTest, exchange, blocks, randomState, nJobs, executor, memory };
}

const negativeLog = (pValues: Float64Array): Float64Array => pValues.map((p) => Math.log10(1 / p));

async function testClusters(
  { design, weights }: Hypothesis,
  data: Matrix,
  masker: AnyMasker,
  { threshold, tfce, plan }: Settings & { plan: MaxStatisticPlan },
  monitor: Monitor,
): Promise<Record<string, Float64Array>> {
  if (!(masker instanceof ElementMasker))
    throw new OptionError(
      'Clusters need neighbouring voxels or vertices. Leave threshold and tfce out for regions and CIFTI.',
    );
  const adjacency = adjacencyWithin(layerOf(masker.maskImg_, 'the mask'));
  const prepared = await prepareNullData(design, weights, data, plan, monitor);
  const tests = await testByClusters(prepared, { adjacency, threshold, tfce, ceiling: Infinity }, plan, monitor);
  const maps: Record<string, Float64Array> = {};
  for (const { name, values, pValues } of tests) {
    maps[name] = values;
    maps[`logp_max_${name}`] = negativeLog(pValues);
  }
  return maps;
}

/**
 * A permutation test with clusters: a record of the statistic, the cluster measures, and −log₁₀ of the
 * familywise-corrected p-values of each. The input has one map or model for each subject.
 * @example const { logp_max_mass } = await nonParametricInference(maps, { threshold: 0.001, randomState: 0 });
 */
export async function nonParametricInference<Img extends LoadedImage = NiftiImage>(
  input: SecondLevelInput,
  options: NonParametricOptions & ({ threshold: number } | { tfce: true }),
): Promise<ClusterInference<Img>>;
/**
 * A permutation test of a group contrast: the map of −log₁₀ p, corrected for all voxels by the maximum statistic. The
 * input has one map or model for each subject.
 * @example const logP = await nonParametricInference(accuracyMaps, { mask, chance: 0.5, randomState: 0 });
 */
export async function nonParametricInference<Img extends LoadedImage = NiftiImage>(
  input: SecondLevelInput,
  options?: NonParametricOptions,
): Promise<Img>;
export async function nonParametricInference(
  input: SecondLevelInput,
  options: NonParametricOptions = {},
): Promise<unknown> {
  const userOptions = checkOptions('nonParametricInference', inferenceOptions, options);
  const settings = resolveOptions('nonParametricInference', inferenceOptions, userOptions);
  return monitored(settings, async (monitor) => {
    const group = await openGroup(input, settings);
    const hypothesis = await hypothesisOf(await groupDesign(group, settings), settings);
    const plan = planOf(settings, group);
    const request = maskerRequest({ ...settings, maskImg: settings.mask }, userOptions);
    const masker = await groupMasker(group.source, request, monitor);
    const maps = await effectMaps(group.source, settings.firstLevelContrast, monitor);
    const data = await maskedMaps(masker, maps, monitor, settings.chance);
    function mapOf(name: string, values: Float64Array): LoadedImage {
      const map = masker.inverseTransform(values);
      if (name !== 't') return name.startsWith('logp') ? withStatistic(map, '-log10 p') : map;
      const { rows } = hypothesis.weights;
      const dof = dofOf(hypothesis.design);
      return rows > 1 ? withStatistic(map, 'F', [rows, dof]) : withStatistic(map, 't', [dof]);
    }
    if (settings.threshold === null && !settings.tfce) {
      const { pValues } = await maxStatisticTest(hypothesis.design, hypothesis.weights, data, plan, monitor);
      return mapOf('logp_max_t', negativeLog(pValues));
    }
    const results = await testClusters(hypothesis, data, masker, { ...settings, plan }, monitor);
    return Object.fromEntries(Object.entries(results).map(([name, values]) => [name, mapOf(name, values)]));
  });
}
