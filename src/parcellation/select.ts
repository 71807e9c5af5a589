// Compares methods and sizes on two halves of the data (Thirion et al. 2014, Frontiers in Neuroscience 8:167).
import * as v from 'valibot';
import { argmax, mean } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, type Monitor } from '../core/monitor.js';
import {
  checkOptions,
  integerFrom,
  listOf,
  option,
  resolveOptions,
  wholeNumber,
  type Options,
} from '../core/options.js';
import { Random } from '../core/random.js';
import { warn, warningOnce } from '../core/warnings.js';
import { count, showList } from '../core/wording.js';
import type { MatrixData } from '../linalg/matrix.js';
import { fitMasker, maskOf, type FittedMasker } from '../maskers/fit-masker.js';
import { extrasOf, openSubjects, subjectsCallOptions, type Subjects } from '../maskers/subjects.js';
import type { PreparedSubject } from '../maskers/transform.js';
import { parallelOf, type Parallel } from '../parallel/map-tasks.js';
import { cutTree } from './clustering/tree.js';
import { ParcelVariance, streamSubjects } from './explained-variance.js';
import { METHODS, Parcellator, type Clustering, type ParcellationMethod } from './methods.js';
import { commonOptions, maskerRequestFor } from './options.js';
import { adjustedRandScore } from './rand-index.js';
import { reduceSignals, type Reduced } from './reduction/points.js';
import { reduceSubjects } from './reduction/subjects.js';

const selectionOptions = {
  /** The methods to compare. */
  methods: option<readonly ParcellationMethod[]>(
    listOf(v.picklist(METHODS)),
    ['ward', 'kmeans', 'rena'],
    `a list of some of ${showList(METHODS)}`,
  ),
  /** The numbers of parcels to try with each method. */
  nParcels: option<ArrayLike<number>>(
    listOf(integerFrom(1)),
    [50, 100, 200, 500],
    'a list of whole numbers, 1 or more',
  ),
  /** How many times the subjects are divided at random. A single run has one split, into its first and second half. */
  nSplits: wholeNumber(1, 1),
  ...commonOptions,
  ...subjectsCallOptions,
};

export type SelectionOptions = Options<typeof selectionOptions>;

export interface ParcellationScores {
  readonly method: ParcellationMethod;
  readonly nParcels: number;
  /** The share of one half's variance that the parcels of the other explain. It rises with `nParcels`. */
  readonly explainedVariance: number;
  /** The adjusted Rand index of the two halves' parcels. */
  readonly stability: number;
}

export interface ParcellationSelection {
  /** A row for each method and size, with the means over the splits. */
  readonly table: ParcellationScores[];
  /** The row with the highest explained variance. */
  readonly mostAccurate: ParcellationScores;
  /** The row with the highest stability. */
  readonly mostStable: ParcellationScores;
}

interface Half {
  reduce(): Promise<Reduced>;
  addTo(sums: ParcelVariance): Promise<void>;
}

const MIN_VOLUMES = 4;

function halvesOfSubjects(
  masker: FittedMasker,
  subjects: PreparedSubject[],
  random: Random,
  parallel: Parallel,
  monitor: Monitor,
): Half[] {
  const shuffled = random.shuffle([...subjects]);
  return [shuffled.splice(0, shuffled.length / 2), shuffled].map((half) => ({
    reduce: () => reduceSubjects(masker, half, parallel, monitor),
    addTo: (sums) => streamSubjects(sums, masker, half, monitor),
  }));
}

/** Neighbouring volumes share their noise, so a run is cut in the middle and not at random. */
async function halvesInTime(masker: FittedMasker, run: PreparedSubject, monitor: Monitor): Promise<Half[]> {
  const { name } = run.subject.series;
  const volumes = run.cleaning.uncensored.length;
  if (volumes < MIN_VOLUMES) {
    throw new DataError(
      `${name} has ${count(volumes, 'volume')}, which cannot be halved. Give at least ${MIN_VOLUMES}, or a list of several subjects.`,
    );
  }
  const { columns, data } = await masker.read(run, monitor);
  const middle = Math.floor(volumes / 2) * columns;
  return [data.subarray(0, middle), data.subarray(middle)].map((values) => {
    const signals: MatrixData = { rows: values.length / columns, columns, data: values };
    return {
      reduce: () => reduceSignals(signals, `half of ${name}`, monitor),
      addTo: (sums) => sums.add(signals, monitor),
    };
  });
}

/** The labels of one half, by method and then by size. A linkage's tree serves every size. */
async function labellingsOf(
  half: Half,
  parcellators: Parcellator[],
  sizes: number[],
  seed: number | null,
  monitor: Monitor,
): Promise<Int32Array[]> {
  const { points } = await half.reduce();
  const labellings = [] as Int32Array[];
  for (const parcellator of parcellators) {
    let latest = null as Clustering | null;
    for (const size of sizes) {
      latest = latest?.tree
        ? { ...latest, labels: cutTree(latest.tree, size) }
        : await parcellator.cluster(points, size, seed, monitor);
      labellings.push(latest.labels);
    }
  }
  return labellings;
}

async function heldOutShares(labellings: Int32Array[], other: Half): Promise<number[]> {
  const sums = new ParcelVariance(labellings);
  await other.addTo(sums);
  return sums.shares;
}

/**
 * Parcellates each half of the subjects, or of one run, and tests the parcels on the other half. The table has a row for
 * each method and size.
 * @example
 * const { mostStable } = await selectParcellation(['sub-01.nii.gz', 'sub-02.nii.gz'], { nParcels: [100, 400] });
 */
export async function selectParcellation(
  imgs: Subjects,
  options: SelectionOptions = {},
): Promise<ParcellationSelection> {
  const given = checkOptions('selectParcellation', selectionOptions, options);
  const settings = resolveOptions('selectParcellation', selectionOptions, given);
  const { methods, nSplits, randomState } = settings;
  const sizes = Array.from(settings.nParcels);
  const parallel = parallelOf(settings);
  const extras = extrasOf('selectParcellation', imgs, settings);
  const splits = extras.length === 1 ? 1 : nSplits;
  if (splits < nSplits)
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `nSplits is ${nSplits}, but a single run is split once, in the middle. Give a list of runs or subjects for more.`,
    );

  async function compare(monitor: Monitor): Promise<ParcellationScores[]> {
    const subjects = await openSubjects(imgs);
    const quiet = monitor.quiet();
    const request = maskerRequestFor(subjects[0].series.space, { settings, given });
    const fitted = await fitMasker(request, { subjects, parallel }, monitor);
    const parcellators = methods.map((method) => new Parcellator(method, maskOf(fitted.masker), sizes));
    const prepared = await fitted.prepare(subjects, monitor, extras);
    const shares: number[][] = [];
    const randIndices: number[][] = [];
    for (let split = 0; split < splits; split++) {
      const random = new Random(randomState, 'halves', split);
      const halves =
        subjects.length === 1
          ? await halvesInTime(fitted, prepared[0], quiet)
          : halvesOfSubjects(fitted, prepared, random, parallel, quiet);
      const labellings: Int32Array[][] = [];
      for (const [side, half] of halves.entries()) {
        await monitor.report('halves', 2 * split + side, 2 * splits);
        // With one seed both halves would start k-means from the same voxels, and so seem more stable.
        labellings.push(await labellingsOf(half, parcellators, sizes, random.integer(2 ** 31), quiet));
        shares.push(await heldOutShares(labellings[side], halves[1 - side]));
      }
      randIndices.push(labellings[0].map((labels, row) => adjustedRandScore(labels, labellings[1][row])));
    }
    await monitor.report('halves', 2 * splits, 2 * splits);
    const meanOf = (scores: number[][], row: number): number => mean(scores.map((split) => split[row]));
    return methods
      .flatMap((method) => sizes.map((nParcels) => ({ method, nParcels })))
      .map((candidate, row) => ({
        ...candidate,
        explainedVariance: meanOf(shares, row),
        stability: meanOf(randIndices, row),
      }));
  }

  const table = await warningOnce(() => monitored(settings, compare));
  const bestBy = (score: 'explainedVariance' | 'stability'): ParcellationScores =>
    table[argmax(table.map((row) => row[score]))];
  return { table, mostAccurate: bestBy('explainedVariance'), mostStable: bestBy('stability') };
}
