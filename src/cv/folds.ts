// The `cv` option of an estimator, and the folds that it stands for.
import * as v from 'valibot';
import { isList } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import { integerFrom, option } from '../core/options.js';
import { resolveSelection, type Selection } from '../core/selection.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { StratifiedKFold } from './k-fold.js';
import { LeaveOneGroupOut } from './leave-one-group-out.js';
import type { Fold, SplitOptions } from './splitter.js';

export type GivenFold = { readonly train: Selection; readonly test: Selection } | readonly [Selection, Selection];

/** One of the library's splitters, or the user's own. `X` is a list with one entry per sample. */
export interface CrossValidator {
  split(X: { length: number }, y: Labels, options: SplitOptions): Iterable<GivenFold>;
}

const DEFAULT_FOLDS = 10;

const selection = v.custom<Selection>(isList);
const givenFold = v.union([
  v.object({ train: selection, test: selection }),
  v.pipe(
    v.strictTuple([selection, selection]),
    v.transform(([train, test]) => ({ train, test })),
  ),
]);

const isIterable = (value: unknown): boolean => typeof value === 'object' && value !== null && Symbol.iterator in value;
const givenFolds = v.pipe(
  v.custom<Iterable<unknown>>(isIterable),
  v.transform((folds) => [...folds]),
  v.array(givenFold),
);

export const cvOption = option<number | CrossValidator | Iterable<GivenFold> | null>(
  v.nullable(
    v.union([
      integerFrom(2),
      v.pipe(givenFolds, v.nonEmpty()),
      v.custom<CrossValidator>((value) => typeof value === 'object' && v.is(v.object({ split: v.function() }), value)),
    ]),
  ),
  DEFAULT_FOLDS,
  'a number of folds (2 or more), a splitter such as new LeaveOneGroupOut(), or a list of { train, test } indices',
);

type Cv = typeof cvOption.fallback;

function checkFold(given: v.InferOutput<typeof givenFold>, index: number, samples: number): Fold {
  const [train, test] = (['train', 'test'] as const).map((side) => {
    const indices = resolveSelection(given[side], samples, `cv[${index}].${side}`, 'samples');
    if (indices.length === 0)
      throw new DataError(`cv[${index}].${side} is empty. Give every fold samples on both sides.`);
    return indices;
  });
  const trained = new Set(train);
  const leaked = test.filter((sample) => trained.has(sample));
  if (leaked.length > 0) {
    warn(
      'VOXLEARN_LEAKY_FOLD',
      `Fold ${index} tests on ${leaked.length} of its own training samples, such as ${leaked[0]}, so its score is too high.`,
    );
  }
  return { train, test };
}

/** A number means stratified folds, or, as in nilearn, leaving one group out when there are groups. */
function splitterFor(folds: number | null, groups: Labels | null, isExplicit: boolean): CrossValidator {
  if (groups === null) return new StratifiedKFold({ nSplits: folds ?? DEFAULT_FOLDS });
  const distinct = new Set<unknown>(groups).size;
  if (isExplicit && folds !== null && folds !== distinct && distinct > 1) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `cv is ${folds}, but with groups a number means leaving one group out, which gives ${distinct} folds. For ${folds} folds of whole groups, use new GroupKFold({ nSplits: ${folds} }).`,
    );
  }
  return new LeaveOneGroupOut();
}

/** The checked folds for a classifier. `isExplicit` says that the user set `cv`, and should hear if it gives way. */
export function classifierFolds(cv: Cv, y: Labels, groups: Labels | null, isExplicit: boolean): Fold[] {
  const source = cv === null || typeof cv === 'number' ? splitterFor(cv, groups, isExplicit) : cv;
  const given =
    'split' in source
      ? source.split(
          Array.from(y, (_, sample) => sample),
          y,
          { groups },
        )
      : source;
  const parsed = v.safeParse(givenFolds, given);
  if (!parsed.success) {
    throw new DataError(
      `The split method of cv gave ${show(given)}. It must return or yield { train, test } indices, and not be async.`,
    );
  }
  const folds = parsed.output.map((fold, index) => checkFold(fold, index, y.length));
  if (folds.length === 0) throw new DataError('cv gave no fold. Use a splitter that gives at least one.');
  return folds;
}
