// A grid of hyperparameters, its points in scikit-learn's order, and an estimator set to one of them.
import * as v from 'valibot';
import { isList, isRecord, product, sum } from '../core/arrays.js';
import { Configurable } from '../core/configurable.js';
import { OptionError } from '../core/errors.js';
import { camelCase } from '../core/options.js';
import { hasMethod, type AnyEstimator } from '../core/protocol.js';
import { showCount, showList } from '../core/wording.js';

/** Values of an estimator's options, by name. */
export type Params = Readonly<Record<string, unknown>>;

/** The values to try for each hyperparameter. */
export type ParamGrid = Readonly<Record<string, ArrayLike<unknown>>>;

const MAX_CANDIDATES = 100_000;

const copied = (value: unknown): unknown => (isList(value) ? Array.from(value, copied) : value);

/** With its lists copied, so that the user may go on to change them. */
export function copyParams<Value extends Params>(params: Value): Value {
  return Object.fromEntries(Object.entries(params).map(([name, value]) => [name, copied(value)])) as Value;
}

const oneGrid = v.pipe(
  v.custom<ParamGrid>(
    (value) => isRecord(value) && Object.values(value).every((values) => isList(values) && values.length > 0),
  ),
  v.transform(copyParams),
);

export const paramGridSchema: v.GenericSchema<unknown, ParamGrid | readonly ParamGrid[]> = v.union([
  oneGrid,
  v.pipe(v.array(oneGrid), v.nonEmpty()),
]);

export const PARAM_GRID_EXPECTS =
  'an object with a list of values under each name, such as { C: [1, 10] }, a list of such objects';

/** Every combination within each grid: the names are sorted, and the last one varies fastest. */
export function expandGrids(grids: readonly ParamGrid[]): Params[] {
  const size = sum(grids.map((grid) => product(Object.values(grid).map(({ length }) => length))));
  for (const names of grids.map((grid) => Object.keys(grid))) {
    const twice = names.find((name) => camelCase(name) !== name && names.includes(camelCase(name)));
    if (twice !== undefined)
      throw new OptionError(`paramGrid has both ${twice} and ${camelCase(twice)}, which are one option. Keep one.`);
  }
  if (size > MAX_CANDIDATES) {
    throw new OptionError(
      `paramGrid has ${showCount(size)} combinations, over the limit of ${showCount(MAX_CANDIDATES)}. Try fewer values.`,
    );
  }
  return grids.flatMap((grid) =>
    Object.keys(grid)
      .sort()
      .reduce<Params[]>(
        (points, name) => points.flatMap((point) => Array.from(grid[name], (value) => ({ ...point, [name]: value }))),
        [{}],
      ),
  );
}

/** A clone with some options changed. Their names may be spelt as in Python. */
export function withParams<Model extends AnyEstimator>(estimator: Model, params: Params): Model {
  const clone = estimator.clone() as Model;
  if (Object.keys(params).length === 0) return clone;
  if (!hasMethod(clone, 'setParams')) {
    throw new OptionError(
      `The estimator has no setParams, so ${showList(Object.keys(params))} cannot be set. Add it, or extend Estimator.`,
    );
  }
  const known = clone instanceof Configurable ? (clone.optionTable as object) : {};
  const spelt = Object.entries(params).map(([name, value]) => [
    Object.hasOwn(known, camelCase(name)) ? camelCase(name) : name,
    value,
  ]);
  (clone as unknown as { setParams(changes: unknown): unknown }).setParams(Object.fromEntries(spelt));
  return clone;
}
