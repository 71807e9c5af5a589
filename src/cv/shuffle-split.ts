// Splitters that draw each fold afresh, so test sets may overlap.
import * as v from 'valibot';
import { range, sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { membersOf } from '../core/labels.js';
import { integerFrom, optional, wholeNumber, type Options, type Option } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { Random, randomStateOption } from '../core/random.js';
import { show } from '../core/wording.js';
import { Splitter, type Fold, type SplitInput } from './splitter.js';

const size = (fewest: number): Option<number | null> =>
  optional(
    v.union([v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), integerFrom(fewest)]),
    `a share between 0 and 1, a number of samples from ${fewest} up`,
  );

const shuffleSplitOptions = {
  nSplits: wholeNumber(1, 10),
  /** By default all that `trainSize` leaves, or a tenth if neither is set. */
  testSize: size(1),
  /** 1 is refused: it could mean all samples or a single one, and neither makes a fold. */
  trainSize: size(2),
  randomState: randomStateOption,
};

export type ShuffleSplitOptions = Options<typeof shuffleSplitOptions>;

interface Sizes {
  readonly train: number;
  readonly test: number;
}

/** Splits `amount` in proportion to `available`, by largest remainder. Chance settles ties. */
function apportion(amount: number, available: number[], random: Random): number[] {
  const total = sum(available);
  const shares = available.map((count) => Math.floor((count * amount) / total));
  const remainders = available.map((count) => (count * amount) % total);
  const claims = random.shuffle(range(available.length)).sort((a, b) => remainders[b] - remainders[a]);
  for (const stratum of claims.subarray(0, amount - sum(shares))) shares[stratum]++;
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

/** Random training and test sets of fixed sizes. */
export class ShuffleSplit extends Splitter<typeof shuffleSplitOptions> {
  static readonly savedAs: string = builtIn(this, 'ShuffleSplit');

  constructor(options: ShuffleSplitOptions = {}) {
    super(shuffleSplitOptions, options);
  }

  /** The sets of samples that each fold draws from in proportion. */
  protected strata({ samples }: SplitInput): Int32Array[] {
    return [range(samples)];
  }

  protected override makeFolds(input: SplitInput): Fold[] {
    const strata = this.strata(input);
    const sizes = this.#sizes(input.samples, strata.length);
    const random = new Random(this.options.randomState);
    return Array.from({ length: this.options.nSplits }, () => drawFold(strata, sizes, random));
  }

  #sizes(samples: number, least: number): Sizes {
    const { trainSize } = this.options;
    const testSize = this.options.testSize ?? (trainSize === null ? 0.1 : null);
    const inSamples = (value: number | null, round: (value: number) => number): number | null =>
      value !== null && value < 1 ? round(value * samples) : value;
    const wantedTrain = inSamples(trainSize, Math.floor);
    const wantedTest = inSamples(testSize, Math.ceil);
    const test = wantedTest ?? samples - (wantedTrain ?? 0);
    const train = wantedTrain ?? samples - test;
    if (Math.min(train, test) < least || train + test > samples) {
      const each = least === 1 ? 'a sample' : `a sample of each of the ${least} classes`;
      throw new DataError(
        `${this.name} cannot take ${train} training and ${test} test samples from ${samples}: each side needs ${each}, and they cannot overlap. Change testSize or trainSize.`,
      );
    }
    return { train, test };
  }
}

/** Random training and test sets that both have the classes in their overall proportions. */
export class StratifiedShuffleSplit extends ShuffleSplit {
  static override readonly savedAs: string = builtIn(this, 'StratifiedShuffleSplit');
  /** @internal */
  override readonly usesLabels = true;

  protected override strata(input: SplitInput): Int32Array[] {
    const labels = input.labels();
    const members = membersOf(labels);
    const lone = members.findIndex(({ length }) => length < 2);
    if (lone < 0) return members;
    throw new DataError(
      `${this.name} needs 2 samples of every class, but ${show(labels.classes[lone])} has 1. Leave that sample out.`,
    );
  }
}
