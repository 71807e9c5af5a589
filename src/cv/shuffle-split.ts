// Splitters that draw each fold afresh, so test sets may overlap.
import * as v from 'valibot';
import { indicesWhere, range, sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { membersOf } from '../core/labels.js';
import { integerFrom, optional, wholeNumber, type Options, type Option, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { Random, randomStateOption } from '../core/random.js';
import { show } from '../core/wording.js';
import { adviceOnContinuous, Splitter, type Fold, type SplitInput } from './splitter.js';

const sizeOption = (min: number, items: string): Option<number | null> =>
  optional(
    v.union([v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), integerFrom(min)]),
    `a share between 0 and 1, a number of ${items} from ${min} up`,
  );

const shuffleSplitOptions = {
  /** The number of folds to draw. */
  nSplits: wholeNumber(1, 10),
  /** The share or the number of samples to test. With `null`, all that `trainSize` leaves, or else a tenth. */
  testSize: sizeOption(1, 'samples'),
  /** The share or the number of samples to train on. With `null`, all that are not tested. 1 is refused as ambiguous. */
  trainSize: sizeOption(2, 'samples'),
  /** The seed of the draws. With `null`, each call of `split` gives other folds. */
  randomState: randomStateOption,
};

const groupShuffleSplitOptions = {
  ...shuffleSplitOptions,
  /** The number of folds to draw. */
  nSplits: wholeNumber(1, 5),
  /** The share or the number of groups to test. With `null`, all that `trainSize` leaves, or else a fifth. */
  testSize: sizeOption(1, 'groups'),
  /** The share or the number of groups to train on. With `null`, all that are not tested. */
  trainSize: sizeOption(1, 'groups'),
};

export type ShuffleSplitOptions = Options<typeof shuffleSplitOptions>;
export type GroupShuffleSplitOptions = Options<typeof groupShuffleSplitOptions>;

interface Sizes {
  readonly train: number;
  readonly test: number;
}

/** How many of `total` items each side takes. A share is rounded down for training, and up for testing. */
function sizesOf(
  { trainSize, testSize }: Resolved<typeof shuffleSplitOptions>,
  total: number,
  defaultShare: number,
): Sizes {
  const inItems = (size: number | null, round: (value: number) => number): number | null =>
    size !== null && size < 1 ? round(size * total) : size;
  const train = inItems(trainSize, Math.floor);
  const test = inItems(testSize ?? (train === null ? defaultShare : null), Math.ceil) ?? total - (train ?? 0);
  return { train: train ?? total - test, test };
}

/** Splits `amount` in proportion to `available`, by largest remainder, with ties broken at random. */
function apportion(amount: number, available: number[], random: Random): number[] {
  const total = sum(available);
  const shares = available.map((count) => Math.floor((count * amount) / total));
  const remainders = available.map((count) => (count * amount) % total);
  const byRemainder = random.shuffle(range(available.length)).sort((a, b) => remainders[b] - remainders[a]);
  for (const stratum of byRemainder.subarray(0, amount - sum(shares))) shares[stratum]++;
  return shares;
}

function drawFold(strata: Int32Array[], sizes: Sizes, random: Random): Fold {
  const counts = strata.map(({ length }) => length);
  const trained = apportion(sizes.train, counts, random);
  const tested = apportion(
    sizes.test,
    counts.map((count, stratum) => count - trained[stratum]),
    random,
  );
  const shuffled = strata.map((samples) => random.shuffle(Array.from(samples)));
  const take = (part: (samples: number[], stratum: number) => number[]): Int32Array =>
    random.shuffle(Int32Array.from(shuffled.flatMap(part)));
  return {
    train: take((samples, stratum) => samples.slice(0, trained[stratum])),
    test: take((samples, stratum) => samples.slice(trained[stratum], trained[stratum] + tested[stratum])),
  };
}

abstract class ShuffleSplitter extends Splitter<typeof shuffleSplitOptions> {
  protected override countFolds(): number {
    return this.options.nSplits;
  }

  /** Folds of samples or of groups, which each side takes from the strata in proportion. */
  protected draw(strata: Int32Array[], item: 'sample' | 'group', defaultShare: number): Fold[] {
    const total = sum(strata.map(({ length }) => length));
    const { train, test } = sizesOf(this.options, total, defaultShare);
    if (Math.min(train, test) < strata.length || train + test > total) {
      const each = strata.length === 1 ? `a ${item}` : `a sample of each of the ${strata.length} classes`;
      throw new DataError(
        `${this.name} cannot take ${train} training and ${test} test ${item}s from ${total}: each side needs ${each}, and they cannot overlap. Change testSize or trainSize.`,
      );
    }
    const random = new Random(this.options.randomState);
    return Array.from({ length: this.options.nSplits }, () => drawFold(strata, { train, test }, random));
  }
}

/**
 * Random training and test sets of fixed sizes. `split` gives `nSplits` folds of sample indices, in random order.
 * @example new ShuffleSplit({ nSplits: 50, testSize: 0.2, randomState: 0 }).split(X);
 */
export class ShuffleSplit extends ShuffleSplitter {
  static readonly savedAs: string = builtIn(this, 'ShuffleSplit');

  constructor(options: ShuffleSplitOptions = {}) {
    super(shuffleSplitOptions, options);
  }

  /** The sets of samples that each fold draws from in proportion. */
  protected strata({ samples }: SplitInput): Int32Array[] {
    return [range(samples)];
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    return this.draw(this.strata(input), 'sample', 0.1);
  }
}

/**
 * Random training and test sets that both have the classes in their overall proportions. `split` needs one label per
 * sample, and gives `nSplits` folds of sample indices, in random order.
 * @example new StratifiedShuffleSplit({ nSplits: 50, testSize: 0.2, randomState: 0 }).split(null, diagnoses);
 */
export class StratifiedShuffleSplit extends ShuffleSplit {
  static override readonly savedAs: string = builtIn(this, 'StratifiedShuffleSplit');
  /** @internal */
  override readonly usesLabels = true;

  protected override strata(input: SplitInput): Int32Array[] {
    const labels = input.labels();
    const members = membersOf(labels);
    const singleton = members.findIndex(({ length }) => length < 2);
    if (singleton < 0) return members;
    const wayOut = adviceOnContinuous(labels, 'ShuffleSplit') ?? 'Leave that sample out.';
    throw new DataError(
      `${this.name} needs 2 samples of every class, but ${show(labels.classes[singleton])} has 1. ${wayOut}`,
    );
  }
}

/**
 * Random training and test sets of whole groups, whose sizes count groups and not samples. `split` needs one group per
 * sample, and gives `nSplits` folds of sample indices.
 * @example new GroupShuffleSplit({ nSplits: 20, testSize: 2, randomState: 0 }).split(null, null, { groups: runs });
 */
export class GroupShuffleSplit extends ShuffleSplitter {
  static readonly savedAs: string = builtIn(this, 'GroupShuffleSplit');
  /** @internal */
  override readonly usesGroups = true;

  constructor(options: GroupShuffleSplitOptions = {}) {
    super(groupShuffleSplitOptions, options);
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const { classes, codes } = input.groups();
    const samplesOf = (groups: Int32Array): Int32Array => {
      const chosen = new Set(groups);
      return indicesWhere(codes.length, (sample) => chosen.has(codes[sample]));
    };
    return this.draw([range(classes.length)], 'group', 0.2).map(({ train, test }) => ({
      train: samplesOf(train),
      test: samplesOf(test),
    }));
  }
}
