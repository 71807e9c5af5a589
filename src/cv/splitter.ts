// What every splitter shares: counting the samples, checking y and groups, and turning an assignment into folds.
import * as v from 'valibot';
import { indicesWhere, isList, product } from '../core/arrays.js';
import { Configurable } from '../core/configurable.js';
import { DataError, OptionError } from '../core/errors.js';
import { encodeLabels, labelsSchema, type EncodedLabels, type Labels, type LabelsLike } from '../core/labels.js';
import { optional, resolveOptions, type Option, type Options, type OptionTable } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show, showCount } from '../core/wording.js';
import { isMatrixLike, type MatrixLike } from '../linalg/matrix.js';
import { looksMeasured, REGRESSOR_ADVICE } from './measurements.js';

/** One split of the samples. */
export interface Fold {
  /** The indices of the samples to fit on. */
  readonly train: Int32Array;
  /** The indices of the held-out samples. */
  readonly test: Int32Array;
}

export const groupOptions = {
  /** The run or subject of each sample. */
  groups: optional(labelsSchema, 'an array with one group label per sample') as Option<
    Labels | null,
    LabelsLike | null
  >,
};

export type SplitOptions = Options<typeof groupOptions>;

/** Anything whose samples can be counted: a matrix, a list, a 4-D image, or the count itself. */
export type Countable = number | { rows: number } | { length: number } | { shape: readonly number[] };

/** What a splitter may look at. Asking for labels or groups that were not given is the user's error. */
export interface SplitInput {
  readonly samples: number;
  labels(): EncodedLabels;
  groups(): EncodedLabels;
}

/** All folds are held at once, so there is a limit on their number, and on their number times that of the samples. */
const MAX_FOLDS = 1_000_000;
const MAX_INDICES = 500_000_000;

function countSamples(X: unknown): number | undefined {
  if (typeof X === 'number') return X;
  if (isList(X)) return X.length;
  if (v.is(v.object({ rows: v.number() }), X)) return X.rows;
  return v.is(v.object({ shape: v.array(v.number()) }), X) ? product(X.shape.slice(3)) : undefined;
}

/** The fold that tests the samples that pass a test, and trains on the rest. */
export function holdOut(samples: number, isTested: (sample: number) => boolean): Fold {
  return { train: indicesWhere(samples, (sample) => !isTested(sample)), test: indicesWhere(samples, isTested) };
}

/** One fold for each value from 0 to `folds` − 1. It tests the samples to which `foldOf` gives that value. */
export function partition(foldOf: Int32Array, folds: number): Fold[] {
  return Array.from({ length: folds }, (_, fold) => holdOut(foldOf.length, (sample) => foldOf[sample] === fold));
}

/** Cuts `items` into `parts` consecutive blocks, of which the first are the larger, and gives each item's block. */
export function evenParts(items: number, parts: number): Int32Array {
  const partOf = new Int32Array(items);
  for (let part = 0, start = 0; part < parts; part++) {
    const end = start + Math.floor(items / parts) + Number(part < items % parts);
    partOf.fill(part, start, end);
    start = end;
  }
  return partOf;
}

export abstract class Splitter<Table extends OptionTable> extends Configurable<Table> {
  /** @internal Whether the folds depend on `y`. */
  readonly usesLabels: boolean = false;
  /** @internal Whether the folds depend on `groups`. */
  readonly usesGroups: boolean = false;

  /**
   * The folds, as indices into the samples.
   * @param X - the samples, of which only the number is used; `null` if `y` or `groups` gives that
   * @param y - one label or value per sample, or samples × targets. Only the stratified splitters read it.
   */
  split(X: Countable | null = null, y: LabelsLike | MatrixLike | null = null, options: SplitOptions = {}): Fold[] {
    const input = this.#checkInput(X, y, options);
    const nFolds = this.countFolds(() => input);
    const maxFolds = Math.min(MAX_FOLDS, Math.floor(MAX_INDICES / input.samples));
    if (nFolds > maxFolds) {
      throw new OptionError(
        `${this.name} would make ${showCount(nFolds)} folds of ${showCount(input.samples)} samples, and the limit for so many samples is ${showCount(maxFolds)}. Ask for fewer folds, as with GroupShuffleSplit or KFold.`,
      );
    }
    const folds = this.makeFolds(input);
    if (options.groups && !this.usesGroups) {
      warn(
        'VOXLEARN_IGNORED_OPTION',
        `${this.name} ignores groups, so one group may be on both sides of a fold. To keep groups whole, use GroupKFold or LeaveOneGroupOut.`,
      );
    }
    return folds;
  }

  /** The number of folds, without making them. The arguments are those of `split`, and needed only where they decide it. */
  getNSplits(X: Countable | null = null, y: LabelsLike | MatrixLike | null = null, options: SplitOptions = {}): number {
    return this.countFolds(() => this.#checkInput(X, y, options));
  }

  /** The number of samples, if the options alone give it. */
  protected knownSamples?(): number;

  /** `input` is a function, since most splitters can count their folds without any. */
  protected abstract countFolds(input: () => SplitInput): number;

  protected abstract makeFolds(input: SplitInput): Fold[];

  #checkInput(X: unknown, y: unknown, options: unknown): SplitInput {
    const { groups } = resolveOptions(`${this.name}.split`, groupOptions, options);
    if (y !== null && !isList(y) && !isMatrixLike(y)) {
      throw new DataError(`y must be an array or null, not ${show(y)}. Groups come third: split(X, null, { groups }).`);
    }
    const lengths = { y: countSamples(y), groups: groups?.length };
    const samples = countSamples(X) ?? lengths.y ?? lengths.groups ?? this.knownSamples?.();
    if (samples === undefined || !Number.isInteger(samples) || samples < 0) {
      const wayOut = this.usesGroups ? 'Pass { groups }' : 'Give a matrix, a list or their number';
      throw new DataError(`${this.name} cannot count the samples in ${show(X)}. ${wayOut}.`);
    }
    for (const [name, length] of Object.entries(lengths)) {
      if (length === undefined || length === samples) continue;
      throw new DataError(`There are ${samples} samples, but ${name} has ${length} labels. Give one per sample.`);
    }
    const required = (name: string, values: unknown, wayOut: string): EncodedLabels => {
      if (values === null) throw new DataError(`${this.name} needs ${name}. ${wayOut}`);
      return encodeLabels(values, name);
    };
    return {
      samples,
      labels: () => required('y', y, 'Give the class of each sample.'),
      groups: () => required('groups', groups, 'Pass { groups }, with the run or subject of each sample.'),
    };
  }
}

/** The end of a message about a class that is too small, if the reason is that `y` holds values and not classes. */
export function adviceOnContinuous({ classes, codes }: EncodedLabels, unstratified: string): string | undefined {
  if (classes.some((label) => typeof label === 'number' && !Number.isInteger(label)))
    return `y looks continuous, and only classes can be stratified: use ${unstratified}.`;
  if (!looksMeasured(Array.from(codes, (code) => classes[code]))) return undefined;
  return `y has ${classes.length} different numbers, and only classes can be stratified: ${REGRESSOR_ADVICE}, with ${unstratified}.`;
}
