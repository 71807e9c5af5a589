import * as v from 'valibot';
import { indicesWhere, isList, product } from '../core/arrays.js';
import { Configurable } from '../core/configurable.js';
import { DataError } from '../core/errors.js';
import { encodeLabels, labelsSchema, type EncodedLabels, type Labels, type LabelsLike } from '../core/labels.js';
import { optional, resolveOptions, type Option, type Options, type OptionTable } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';

export interface Fold {
  readonly train: Int32Array;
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

function countSamples(X: unknown): number | undefined {
  if (typeof X === 'number') return X;
  if (isList(X)) return X.length;
  if (v.is(v.object({ rows: v.number() }), X)) return X.rows;
  return v.is(v.object({ shape: v.array(v.number()) }), X) ? product(X.shape.slice(3)) : undefined;
}

/** One fold for each of `folds` values: it tests the samples that `foldOf` gives that value, and trains on the rest. */
export function partition(foldOf: Int32Array, folds: number): Fold[] {
  return Array.from({ length: folds }, (_, fold) => ({
    train: indicesWhere(foldOf.length, (sample) => foldOf[sample] !== fold),
    test: indicesWhere(foldOf.length, (sample) => foldOf[sample] === fold),
  }));
}

/** For each of `items` places in a row, which of `parts` consecutive parts it is in. The first parts are the larger. */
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

  /** The folds, as indices into the samples. `X` may be `null` when `y` or `groups` gives their number. */
  split(X: Countable | null, y: Labels | null = null, options: SplitOptions = {}): Fold[] {
    const { groups } = resolveOptions(`${this.name}.split`, groupOptions, options);
    if (y !== null && !isList(y)) {
      throw new DataError(`y must be an array or null, not ${show(y)}. Groups come third: split(X, null, { groups }).`);
    }
    const samples = countSamples(X) ?? y?.length ?? groups?.length;
    if (samples === undefined || !Number.isInteger(samples) || samples < 0) {
      throw new DataError(
        `${this.name} cannot count the samples in ${show(X)}. Give a matrix, a list or their number.`,
      );
    }
    for (const [name, values] of Object.entries({ y, groups })) {
      if (values === null || values.length === samples) continue;
      throw new DataError(
        `There are ${samples} samples, but ${name} has ${values.length} labels. Give one per sample.`,
      );
    }
    const needed = (name: string, values: Labels | null, wayOut: string): EncodedLabels => {
      if (values === null) throw new DataError(`${this.name} needs ${name}. ${wayOut}`);
      return encodeLabels(values, name);
    };
    const folds = this.makeFolds({
      samples,
      labels: () => needed('y', y, 'Give the class of each sample.'),
      groups: () => needed('groups', groups, 'Pass { groups }, with the run or subject of each sample.'),
    });
    if (groups !== null && !this.usesGroups) {
      warn(
        'VOXLEARN_IGNORED_OPTION',
        `${this.name} ignores groups, so one group may be on both sides of a fold. To keep groups whole, use GroupKFold or LeaveOneGroupOut.`,
      );
    }
    return folds;
  }

  getNSplits(X: Countable | null = null, y: Labels | null = null, options: SplitOptions = {}): number {
    return 'nSplits' in this.options ? (this.options.nSplits as number) : this.split(X, y, options).length;
  }

  protected abstract makeFolds(input: SplitInput): Fold[];
}
