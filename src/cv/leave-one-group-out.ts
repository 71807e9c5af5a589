// Splitters that hold out each sample, each group or each set of groups in turn. Their folds are scikit-learn's.
import * as v from 'valibot';
import { range } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { encodeLabels } from '../core/labels.js';
import { integerFrom, listOf, option, type Option, type Options, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { count, show } from '../core/wording.js';
import { holdOut, partition, Splitter, type Fold, type SplitInput } from './splitter.js';

type NoOptions = Record<string, never>;

/**
 * Tests each sample on its own. `split` gives as many folds of sample indices as there are samples.
 * @example await crossValPredict(new Ridge(), X, ages, { cv: new LeaveOneOut() });
 */
export class LeaveOneOut extends Splitter<NoOptions> {
  static readonly savedAs: string = builtIn(this, 'LeaveOneOut');

  constructor(options: NoOptions = {}) {
    super({}, options);
  }

  protected override countFolds(input: () => SplitInput): number {
    const { samples } = input();
    if (samples >= 2) return samples;
    throw new DataError(`Leaving one sample out needs 2 samples or more, but X has ${samples}. Give more.`);
  }

  protected override makeFolds({ samples }: SplitInput): Fold[] {
    return partition(range(samples), samples);
  }
}

/**
 * Tests each group in turn, in sorted order. With runs as groups, this is the usual choice for fMRI. `split` needs one
 * group per sample, and gives a fold of sample indices for each group.
 * @example await crossValScore(new LinearSVC(), X, labels, { cv: new LeaveOneGroupOut(), groups: runs });
 */
export class LeaveOneGroupOut extends Splitter<NoOptions> {
  static readonly savedAs: string = builtIn(this, 'LeaveOneGroupOut');
  /** @internal */
  override readonly usesGroups = true;

  constructor(options: NoOptions = {}) {
    super({}, options);
  }

  protected override countFolds(input: () => SplitInput): number {
    const nGroups = input().groups().classes.length;
    if (nGroups >= 2) return nGroups;
    throw new DataError(
      `Leaving one group out needs 2 groups or more, but groups has ${count(nGroups, 'value')}. Use another cv, without groups.`,
    );
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { classes, codes } = input.groups();
    return partition(codes, classes.length);
  }
}

const leavePGroupsOutOptions = {
  /** How many groups each fold tests. It must be set. */
  nGroups: option<number | null>(v.nullable(integerFrom(1)), null, 'a number of groups, 1 or more'),
};

export type LeavePGroupsOutOptions = Options<typeof leavePGroupsOutOptions>;

/** Every way to choose `size` of the integers from `first` to `end` − 1, in lexicographic order. */
function* combinations(first: number, end: number, size: number): Generator<number[]> {
  if (size === 0) yield [];
  else
    for (let item = first; item <= end - size; item++)
      for (const rest of combinations(item + 1, end, size - 1)) yield [item, ...rest];
}

/**
 * Tests every set of `nGroups` groups in turn, so test sets overlap. `split` needs one group per sample, and gives
 * (groups choose `nGroups`) folds of sample indices: 66 for 2 of 12 runs.
 * @example await crossValScore(new LinearSVC(), X, labels, { cv: new LeavePGroupsOut({ nGroups: 2 }), groups: runs });
 */
export class LeavePGroupsOut extends Splitter<typeof leavePGroupsOutOptions> {
  static readonly savedAs: string = builtIn(this, 'LeavePGroupsOut');
  /** @internal */
  override readonly usesGroups = true;

  constructor(options: LeavePGroupsOutOptions = {}) {
    super(leavePGroupsOutOptions, options);
  }

  protected override countFolds(input: () => SplitInput): number {
    const nGroups = this.options.nGroups as number;
    const total = input().groups().classes.length;
    if (total <= nGroups) {
      throw new DataError(
        `${this.name}: nGroups is ${nGroups}, but groups has ${count(total, 'value')}, which leaves none to train on. Lower nGroups.`,
      );
    }
    let ways = 1;
    for (let chosen = 0; chosen < Math.min(nGroups, total - nGroups); chosen++)
      ways = Math.round((ways * (total - chosen)) / (chosen + 1));
    return ways;
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { classes, codes } = input.groups();
    return Array.from(combinations(0, classes.length, this.options.nGroups as number), (tested) =>
      holdOut(codes.length, (sample) => tested.includes(codes[sample])),
    );
  }

  protected override checkTogether({ nGroups }: Resolved<typeof leavePGroupsOutOptions>): void {
    if (nGroups === null) throw new OptionError(`${this.name} needs nGroups, as in { nGroups: 2 }.`);
  }
}

const predefinedSplitOptions = {
  /** For each sample, the number of the fold that tests it, or −1 if it is always trained on. It must be set. */
  testFold: option(
    v.pipe(listOf(integerFrom(-1)), v.readonly()),
    [],
    "a list with each sample's fold, a whole number from 0, or -1 for none",
  ) as Option<readonly number[], ArrayLike<number>>,
};

export type PredefinedSplitOptions = Options<typeof predefinedSplitOptions>;

/**
 * The folds that you name, with one entry of `testFold` per sample. `split` gives a fold of sample indices for each
 * distinct entry other than −1, in ascending order.
 * @example new PredefinedSplit({ testFold: [-1, -1, 0, 0] }).split(); // one fold: trains on [0, 1], and tests [2, 3]
 */
export class PredefinedSplit extends Splitter<typeof predefinedSplitOptions> {
  static readonly savedAs: string = builtIn(this, 'PredefinedSplit');

  constructor(options: PredefinedSplitOptions = {}) {
    super(predefinedSplitOptions, options);
  }

  protected override knownSamples(): number {
    return this.options.testFold.length;
  }

  protected override countFolds(): number {
    return new Set(this.options.testFold.filter((fold) => fold >= 0)).size;
  }

  protected override makeFolds({ samples }: SplitInput): Fold[] {
    const { testFold } = this.options;
    if (samples !== testFold.length) {
      throw new DataError(
        `There are ${samples} samples, but testFold has ${testFold.length}. Give one fold per sample.`,
      );
    }
    return encodeLabels(testFold, 'testFold')
      .classes.filter((fold) => fold !== -1)
      .map((fold) => holdOut(samples, (sample) => testFold[sample] === fold));
  }

  protected override checkTogether({ testFold }: Resolved<typeof predefinedSplitOptions>): void {
    if (new Set(testFold).size >= 2) return;
    const found = testFold.length === 0 ? 'not set' : `${show(testFold[0])} for every sample`;
    throw new OptionError(
      `${this.name}: testFold is ${found}, but a fold needs samples on both sides, as in { testFold: [-1, -1, 0, 0] }.`,
    );
  }
}
