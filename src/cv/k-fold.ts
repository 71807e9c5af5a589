// Splitters that test every sample exactly once. Without shuffling, their folds are scikit-learn's.
import { argmax, range, sum } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { membersOf } from '../core/labels.js';
import { flag, wholeNumber, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { Random, randomStateOption } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import { evenParts, partition, Splitter, type Fold, type SplitInput } from './splitter.js';

const kFoldOptions = {
  nSplits: wholeNumber(2, 5),
  shuffle: flag(false),
  randomState: randomStateOption,
};

export type KFoldOptions = Options<typeof kFoldOptions>;

abstract class KFoldSplitter extends Splitter<typeof kFoldOptions> {
  constructor(options: KFoldOptions = {}) {
    super(kFoldOptions, options);
  }

  /** The fold that tests each sample. `random` is `null` unless the options ask for shuffling. */
  protected abstract assign(input: SplitInput, folds: number, random: Random | null): Int32Array;

  protected override makeFolds(input: SplitInput): Fold[] {
    const { nSplits, shuffle, randomState } = this.options;
    if (!shuffle && randomState !== null) {
      throw new OptionError(
        `${this.name}: randomState is ${randomState}, but shuffle is false. Set shuffle: true, or leave randomState out.`,
      );
    }
    this.requireEnough(input.samples, 'sample');
    return partition(this.assign(input, nSplits, shuffle ? new Random(randomState) : null), nSplits);
  }

  protected requireEnough(available: number, item: string, where = ''): void {
    const { nSplits } = this.options;
    if (available >= nSplits) return;
    throw new DataError(
      `${this.name} cannot make ${nSplits} folds from ${count(available, item)}${where}. Ask for fewer folds.`,
    );
  }
}

/** Consecutive blocks of samples. */
export class KFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'KFold');

  protected override assign({ samples }: SplitInput, folds: number, random: Random | null): Int32Array {
    const foldOf = evenParts(samples, folds);
    return random?.shuffle(foldOf) ?? foldOf;
  }
}

/** The fold of each sample. The classes, in order of first appearance, are dealt round like one pack of cards. */
export function dealClasses(members: Int32Array[], folds: number, random: Random | null): Int32Array {
  const foldOf = new Int32Array(sum(members.map(({ length }) => length)));
  let dealt = 0;
  for (const samples of members.toSorted((a, b) => a[0] - b[0])) {
    const hand = samples.map(() => dealt++ % folds).sort();
    random?.shuffle(hand);
    samples.forEach((sample, place) => (foldOf[sample] = hand[place]));
  }
  return foldOf;
}

/** Consecutive blocks within each class, so that every fold has the classes in the same proportions. */
export class StratifiedKFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'StratifiedKFold');
  /** @internal */
  override readonly usesLabels = true;

  protected override assign(input: SplitInput, folds: number, random: Random | null): Int32Array {
    const labels = input.labels();
    const members = membersOf(labels);
    const sizes = members.map(({ length }) => length);
    this.requireEnough(sizes[argmax(sizes)], 'sample', ' in the largest class');
    const smallest = argmax(sizes.map((size) => -size));
    if (sizes[smallest] < folds) {
      warn(
        'VOXLEARN_SMALL_CLASS',
        `The class ${show(labels.classes[smallest])} has ${count(sizes[smallest], 'sample')}, so some of the ${folds} folds do not test it.`,
      );
    }
    return dealClasses(members, folds, random);
  }
}

/** Whole groups, so that no group is on both sides of a fold. */
export class GroupKFold extends KFoldSplitter {
  static readonly savedAs: string = builtIn(this, 'GroupKFold');
  /** @internal */
  override readonly usesGroups = true;

  protected override assign(input: SplitInput, folds: number, random: Random | null): Int32Array {
    const groups = input.groups();
    const sizes = membersOf(groups).map(({ length }) => length);
    this.requireEnough(sizes.length, 'group');
    const foldOfGroup = random?.shuffle(evenParts(sizes.length, folds)) ?? balance(sizes, folds);
    return groups.codes.map((group) => foldOfGroup[group]);
  }
}

/** Gives each group, the largest and then the last first, to the fold that has the fewest samples so far. */
function balance(sizes: number[], folds: number): Int32Array {
  const foldOf = new Int32Array(sizes.length);
  const room = new Float64Array(folds);
  for (const group of range(sizes.length).sort((a, b) => sizes[b] - sizes[a] || b - a)) {
    foldOf[group] = argmax(room);
    room[foldOf[group]] -= sizes[group];
  }
  return foldOf;
}
