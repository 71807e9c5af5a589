// Splitters that test every sample exactly once, or once in each repeat. Without shuffling, the folds are scikit-learn's.
import { argmax, mean, range, sum } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { membersOf, type EncodedLabels } from '../core/labels.js';
import { flag, wholeNumber, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { Random, randomStateOption } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import { adviceOnContinuous, evenParts, partition, Splitter, type Fold, type SplitInput } from './splitter.js';

const kFoldOptions = {
  /** The number of folds. */
  nSplits: wholeNumber(2, 5),
  /** Assign the samples, or the groups, to the folds at random and not in order. */
  shuffle: flag(false),
  /** The seed of the shuffling. With `null`, each call of `split` gives other folds. */
  randomState: randomStateOption,
};

const repeatedOptions = {
  /** The number of folds in each repeat. */
  nSplits: kFoldOptions.nSplits,
  /** How many times the samples are shuffled and split. */
  nRepeats: wholeNumber(1, 10),
  /** The seed of the shuffling. With `null`, each call of `split` gives other folds. */
  randomState: randomStateOption,
};

export type KFoldOptions = Options<typeof kFoldOptions>;
export type RepeatedKFoldOptions = Options<typeof repeatedOptions>;

function tooFew(splitter: string, folds: number, available: string, wayOut = 'Ask for fewer folds.'): DataError {
  return new DataError(`${splitter} cannot make ${folds} folds from ${available}. ${wayOut}`);
}

/** The samples of each class. One class at least must have a sample for every fold. */
function strataOf(splitter: string, labels: EncodedLabels, folds: number): Int32Array[] {
  const members = membersOf(labels);
  const sizes = members.map(({ length }) => length);
  const largest = sizes[argmax(sizes)];
  if (largest < folds) {
    const wayOut = adviceOnContinuous(labels, splitter.replace('Stratified', ''));
    throw tooFew(splitter, folds, `${count(largest, 'sample')} in the largest class`, wayOut);
  }
  const smallest = argmax(sizes.map((size) => -size));
  if (sizes[smallest] < folds) {
    warn(
      'VOXLEARN_SMALL_CLASS',
      `The class ${show(labels.classes[smallest])} has ${count(sizes[smallest], 'sample')}, so some of the ${folds} folds do not test it.`,
    );
  }
  return members;
}

/** The samples of each group, of which there must be one for every fold. */
function groupsOf(splitter: string, groups: EncodedLabels, folds: number): Int32Array[] {
  if (groups.classes.length < folds) throw tooFew(splitter, folds, count(groups.classes.length, 'group'));
  return membersOf(groups);
}

abstract class KFoldSplitter extends Splitter<typeof kFoldOptions> {
  constructor(options: KFoldOptions = {}) {
    super(kFoldOptions, options);
  }

  /** The fold that tests each sample. `random` is `null` unless the options ask for shuffling. */
  protected abstract assign(input: SplitInput, folds: number, random: Random | null): Int32Array;

  protected override countFolds(): number {
    return this.options.nSplits;
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { nSplits, shuffle, randomState } = this.options;
    if (!shuffle && randomState !== null) {
      throw new OptionError(
        `${this.name}: randomState is ${randomState}, but shuffle is false. Set shuffle: true, or leave randomState out.`,
      );
    }
    if (input.samples < nSplits) throw tooFew(this.name, nSplits, count(input.samples, 'sample'));
    return partition(this.assign(input, nSplits, shuffle ? new Random(randomState) : null), nSplits);
  }
}

/**
 * Tests consecutive blocks of samples in turn. `split` gives `nSplits` folds of sample indices.
 * @example new KFold({ nSplits: 2 }).split(4); // tests [0, 1], and then [2, 3]
 */
export class KFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'KFold');

  protected override assign({ samples }: SplitInput, folds: number, random: Random | null): Int32Array {
    const foldOf = evenParts(samples, folds);
    return random?.shuffle(foldOf) ?? foldOf;
  }
}

/**
 * The stratified fold of each sample, from the samples of each class. The folds take turns to receive a sample, running
 * on from one class to the next in order of first appearance. That fixes how many of a class each fold tests.
 */
export function dealClasses(members: Int32Array[], folds: number, random: Random | null): Int32Array {
  const foldOf = new Int32Array(sum(members.map(({ length }) => length)));
  let turn = 0;
  for (const samples of members.toSorted((a, b) => a[0] - b[0])) {
    const classFolds = samples.map(() => turn++ % folds).sort();
    random?.shuffle(classFolds);
    samples.forEach((sample, index) => (foldOf[sample] = classFolds[index]));
  }
  return foldOf;
}

/**
 * Tests consecutive blocks within each class, so that every fold has the classes in the same proportions. `split` needs
 * one label per sample, and gives `nSplits` folds of sample indices.
 * @example new StratifiedKFold({ nSplits: 2 }).split(null, ['a', 'a', 'b', 'b']); // tests [0, 2], and then [1, 3]
 */
export class StratifiedKFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'StratifiedKFold');
  /** @internal */
  override readonly usesLabels = true;

  protected override assign(input: SplitInput, folds: number, random: Random | null): Int32Array {
    return dealClasses(strataOf(this.name, input.labels(), folds), folds, random);
  }
}

/** The fold of each group. The largest group, and of equals the last, goes to the fold with the fewest samples so far. */
function balanceSizes(sizes: number[], folds: number): Int32Array {
  const foldOf = new Int32Array(sizes.length);
  const foldSizes = new Float64Array(folds);
  for (const group of range(sizes.length).sort((a, b) => sizes[b] - sizes[a] || b - a)) {
    foldOf[group] = argmax(foldSizes.map((size) => -size));
    foldSizes[foldOf[group]] += sizes[group];
  }
  return foldOf;
}

/**
 * Tests whole groups, so that no group is on both sides of a fold. `split` needs one group per sample, and gives
 * `nSplits` folds of sample indices, of about equal size.
 * @example await crossValScore(new LinearSVC(), X, labels, { cv: new GroupKFold({ nSplits: 4 }), groups: runs });
 */
export class GroupKFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'GroupKFold');
  /** @internal */
  override readonly usesGroups = true;

  protected override assign(input: SplitInput, folds: number, random: Random | null): Int32Array {
    const groups = input.groups();
    const sizes = groupsOf(this.name, groups, folds).map(({ length }) => length);
    const foldOfGroup = random?.shuffle(evenParts(sizes.length, folds)) ?? balanceSizes(sizes, folds);
    return groups.codes.map((group) => foldOfGroup[group]);
  }
}

/**
 * A mean that adds in the order in which NumPy adds a row of up to 128 values: in eight partial sums. Rounding decides
 * between equally good folds, so from eight classes on, another order would give other folds than scikit-learn's.
 */
function rowMean(values: readonly number[]): number {
  const whole = values.length - (values.length % 8);
  const part = new Float64Array(8);
  for (let index = 0; index < whole; index++) part[index % 8] += values[index];
  const half = (first: number): number => part[first] + part[first + 1] + (part[first + 2] + part[first + 3]);
  return sum([half(0) + half(4), ...values.slice(whole)]) / values.length;
}

function standardDeviation(values: readonly number[], average: (values: readonly number[]) => number = mean): number {
  const centre = average(values);
  return Math.sqrt(average(values.map((value) => (value - centre) ** 2)));
}

/**
 * The fold of each group, from its count of each class. The groups with the most uneven counts go first. Each goes to
 * the fold that leaves the classes spread most evenly over the folds; if that is about a tie, to the smaller fold.
 */
function balanceClasses(groupCounts: number[][], folds: number, order: Int32Array): Int32Array {
  const totals = groupCounts[0].map((_, code) => sum(groupCounts.map((counts) => counts[code])));
  const foldCounts = Array.from({ length: folds }, () => totals.map(() => 0));
  const imbalanceWith = (added: number[], target: number): number =>
    rowMean(
      totals.map((total, code) =>
        standardDeviation(
          foldCounts.map((counts, fold) => (counts[code] + (fold === target ? added[code] : 0)) / total),
        ),
      ),
    );
  const unevenness = groupCounts.map((counts) => standardDeviation(counts, rowMean));
  const foldOf = new Int32Array(groupCounts.length);
  for (const group of order.sort((a, b) => unevenness[b] - unevenness[a])) {
    const { fold } = foldCounts
      .map((counts, fold) => ({ fold, size: sum(counts), imbalance: imbalanceWith(groupCounts[group], fold) }))
      .reduce((best, other) => {
        const excess = other.imbalance - best.imbalance;
        return excess < 0 || (excess <= 1e-8 + 1e-5 * best.imbalance && other.size < best.size) ? other : best;
      });
    foldOf[group] = fold;
    groupCounts[group].forEach((added, code) => (foldCounts[fold][code] += added));
  }
  return foldOf;
}

/**
 * Tests whole groups, chosen so that every fold has the classes in about the same proportions. `split` needs one label
 * and one group per sample, and gives `nSplits` folds of sample indices.
 * @example new StratifiedGroupKFold({ nSplits: 3 }).split(null, diagnoses, { groups: families });
 */
export class StratifiedGroupKFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'StratifiedGroupKFold');
  /** @internal */
  override readonly usesLabels = true;
  /** @internal */
  override readonly usesGroups = true;

  protected override assign(input: SplitInput, folds: number, random: Random | null): Int32Array {
    const groups = input.groups();
    const strata = strataOf(this.name, input.labels(), folds);
    const groupCounts = groupsOf(this.name, groups, folds).map(() => strata.map(() => 0));
    strata.forEach((samples, code) => samples.forEach((sample) => groupCounts[groups.codes[sample]][code]++));
    const order = range(groupCounts.length);
    const foldOfGroup = balanceClasses(groupCounts, folds, random?.shuffle(order) ?? order);
    return groups.codes.map((group) => foldOfGroup[group]);
  }
}

/**
 * A shuffled `KFold`, repeated. `split` gives `nRepeats` × `nSplits` folds of sample indices, one repeat after another.
 * @example await crossValScore(new Ridge(), X, ages, { cv: new RepeatedKFold({ nRepeats: 3, randomState: 0 }) });
 */
export class RepeatedKFold extends Splitter<typeof repeatedOptions> {
  static readonly savedAs: string = builtIn(this, 'RepeatedKFold');

  constructor(options: RepeatedKFoldOptions = {}) {
    super(repeatedOptions, options);
  }

  /** The sets of samples that each fold takes in proportion. */
  protected strata({ samples }: SplitInput): Int32Array[] {
    return [range(samples)];
  }

  protected override countFolds(): number {
    return this.options.nRepeats * this.options.nSplits;
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { nSplits, nRepeats, randomState } = this.options;
    if (input.samples < nSplits) throw tooFew(this.name, nSplits, count(input.samples, 'sample'));
    const strata = this.strata(input);
    const random = new Random(randomState);
    return Array.from({ length: nRepeats }, () => partition(dealClasses(strata, nSplits, random), nSplits)).flat();
  }
}

/**
 * A shuffled `StratifiedKFold`, repeated. `split` needs one label per sample, and gives `nRepeats` × `nSplits` folds of
 * sample indices, one repeat after another.
 * @example new RepeatedStratifiedKFold({ nSplits: 5, nRepeats: 10, randomState: 0 }).split(null, diagnoses);
 */
export class RepeatedStratifiedKFold extends RepeatedKFold {
  static override readonly savedAs: string = builtIn(this, 'RepeatedStratifiedKFold');
  /** @internal */
  override readonly usesLabels = true;

  protected override strata(input: SplitInput): Int32Array[] {
    return strataOf(this.name, input.labels(), this.options.nSplits);
  }
}
