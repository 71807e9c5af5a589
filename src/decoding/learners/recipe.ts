// `estimator`, `estimatorArgs` and `paramGrid`, checked against one another and spelt out.
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { isList, isRecord } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { camelCased, checkOptions, option, optional, resolveOptions, type Option } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { show, showList } from '../../core/wording.js';
import type { Targets } from '../../cv/targets.js';
import { LEARNERS, type LearnerName } from './catalogue.js';
import { checkClassWeight, type ClassWeight } from '../../models/class-weights.js';
import type { Args, CustomEstimator, Learner, LinearLearner } from './learner.js';

export type Grid = Readonly<Record<string, ArrayLike<unknown>>>;

/** Plain data, unless the estimator is the user's own. */
export interface Recipe {
  readonly estimator: LearnerName | CustomEstimator;
  /** All the arguments, for each point of the grid in the order that they are tried. */
  readonly points: readonly Args[];
  /** The arguments that the grid names. */
  readonly varied: readonly string[];
  readonly isDefaultGrid: boolean;
}

export function estimatorOption<Name extends string>(
  names: readonly Name[],
  defaultValue: NoInfer<Name>,
): Option<Name | CustomEstimator> {
  const isCustom = (value: unknown): boolean =>
    typeof value === 'object' && v.is(v.object({ fit: v.function() }), value);
  return option<Name | CustomEstimator>(
    v.union([v.picklist(names), v.custom<CustomEstimator>(isCustom)]),
    defaultValue,
    `one of ${showList(names, names.length)}, or an object with a fit method`,
  );
}

const copied = (value: unknown): unknown => (isList(value) ? Array.from(value, copied) : value);
const copiedRecord = <Value extends Args>(record: Value): Value =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, copied(value)])) as Value;

const gridSchema = v.pipe(
  v.custom<Grid>(
    (value) => isRecord(value) && Object.values(value).every((values) => isList(values) && values.length > 0),
  ),
  v.transform(copiedRecord),
);

export const paramGridOption = optional<Grid | readonly Grid[]>(
  v.union([gridSchema, v.pipe(v.array(gridSchema), v.nonEmpty())]),
  'an object with a list of values under each name, such as { C: [1, 10] }, a list of such objects',
);

export const estimatorArgsOption = optional(
  v.pipe(v.custom<Args>(isRecord), v.transform(copiedRecord)),
  "an object such as { classWeight: 'balanced' }",
);

/** Every combination, in scikit-learn's order: names sorted, and the last one changing fastest. */
function pointsOf(grid: Grid): Args[] {
  return Object.keys(grid)
    .sort()
    .reduce<Args[]>(
      (points, name) => points.flatMap((point) => Array.from(grid[name], (value) => ({ ...point, [name]: value }))),
      [{}],
    );
}

/** As in nilearn, a flat list under the name that a learner searches by itself is one list for that search. */
function normalised(given: Grid, { searches }: Learner): Grid {
  const { C, ...others } = camelCased(given) as Partial<Grid>;
  const grid = (searches === 'Cs' && C && !('Cs' in others) ? { ...others, Cs: C } : camelCased(given)) as Grid;
  return searches !== undefined && searches in grid && !isList(grid[searches][0])
    ? { ...grid, [searches]: [grid[searches]] }
    : grid;
}

interface Settings {
  readonly estimator: LearnerName | CustomEstimator;
  readonly estimatorArgs: Args | null;
  readonly paramGrid: Grid | readonly Grid[] | null;
}

export function recipeOf({ estimator, estimatorArgs, paramGrid }: Settings): Recipe {
  const isDefaultGrid = paramGrid === null;
  const learner = typeof estimator === 'string' ? LEARNERS[estimator] : null;
  const given = paramGrid === null ? [] : [paramGrid].flat();
  const grids =
    paramGrid === null ? [learner?.grid ?? {}] : given.map((grid) => (learner ? normalised(grid, learner) : grid));
  const varied = [...new Set(grids.flatMap(Object.keys))].sort();
  const args = learner
    ? checkOptions(`estimatorArgs for ${show(estimator)}`, learner.args, camelCased(estimatorArgs ?? {}))
    : (estimatorArgs ?? {});
  const points = grids
    .flatMap(pointsOf)
    .map((point) =>
      learner
        ? resolveOptions(`paramGrid for ${show(estimator)}`, learner.args, { ...args, ...point })
        : { ...args, ...point },
    );
  return { estimator, points, varied, isDefaultGrid };
}

/** As in nilearn, the grid wins over `estimatorArgs`, even if it is the default one. */
export function warnOfOverriddenArgs(
  { estimator, estimatorArgs }: Settings,
  { points, isDefaultGrid, varied }: Recipe,
): void {
  const args = typeof estimator === 'string' ? camelCased(estimatorArgs ?? {}) : (estimatorArgs ?? {});
  for (const [name, value] of Object.entries(args)) {
    if (!varied.includes(name) || points.some((point) => isDeepStrictEqual(point[name], value) && !isDefaultGrid))
      continue;
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `estimatorArgs sets ${name} to ${show(value)}, but ${isDefaultGrid ? 'the default ' : ''}paramGrid overrides it. To use that value, set paramGrid: {}.`,
    );
  }
}

export function linearLearnerOf({ estimator }: Recipe): LinearLearner | null {
  const learner = typeof estimator === 'string' ? LEARNERS[estimator] : null;
  return learner !== null && 'solve' in learner ? learner : null;
}

export function isLogistic(estimator: unknown): boolean {
  return typeof estimator === 'string' && estimator.startsWith('logistic');
}

/** The checks that need to know what is to be predicted. */
export function checkRecipe({ estimator, points }: Recipe, { classes, values }: Targets): void {
  if (typeof estimator !== 'string') return;
  for (const { classWeight } of points)
    if (classes !== null) checkClassWeight((classWeight ?? null) as ClassWeight, classes);
  const epsilon = Math.min(...points.map((point) => (typeof point.epsilon === 'number' ? point.epsilon : 0)));
  const span = values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
  if (2 * epsilon < span) return;
  throw new OptionError(
    `y spans only ${span.toPrecision(3)}, and svr ignores errors up to epsilon, ${epsilon}, so every weight would be 0. Rescale y, or lower epsilon in estimatorArgs.`,
  );
}
