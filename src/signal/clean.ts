import { isList, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, runOptions } from '../core/monitor.js';
import { flag, resolveOptions, withDefault, type Options } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { asMatrix, Matrix, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { copyFinite, submatrix } from '../linalg/rearrange.js';
import { cleanInPlace } from './clean-in-place.js';
import { cleaningOptions, filterOptions } from './options.js';
import { planCleaning, prepareCleaning, seriesOptions } from './plan.js';

export const cleanOptions = {
  ...cleaningOptions,
  detrend: withDefault(cleaningOptions.detrend, true),
  standardize: withDefault(cleaningOptions.standardize, 'zscore_sample'),
  ...filterOptions,
  ...seriesOptions,
  /** Takes values that are not finite as 0. Otherwise each turns its whole signal to NaN. */
  ensureFinite: flag(false),
  ...runOptions,
};

/** The options of `clean`. */
export type CleanOptions = Options<typeof cleanOptions>;

export function handleNonFinite({ data }: MatrixData, name: string, ensureFinite: boolean): void {
  let found = 0;
  if (ensureFinite) found = copyFinite(data, data);
  else for (let index = 0; index < data.length; index++) if (!Number.isFinite(data[index])) found++;
  const outcome = ensureFinite ? 'taken as 0' : 'whose signals become NaN. Set ensureFinite: true to take them as 0';
  if (found > 0) warn('VOXLEARN_NON_FINITE', `${name} has ${count(found, 'NaN or infinite value')}, ${outcome}.`);
}

/**
 * Cleans each column of a volumes × signals matrix; a flat list is one signal. Run by run, it detrends, filters,
 * censors, regresses out the confounds and standardizes. The result has a row for each uncensored volume.
 * @example await clean(signals, { highPass: 0.01, tr: 2, confounds: 'confounds.tsv' });
 */
export async function clean(signals: MatrixLike | ArrayLike<number>, options: CleanOptions = {}): Promise<Matrix> {
  const settings = resolveOptions('clean', cleanOptions, options);
  const isFlat = isList(signals) && typeof signals[0] === 'number';
  const matrix = asMatrix(isFlat ? Array.from(signals, (value) => [value]) : signals, 'signals');
  if (matrix.rows === 0) throw new DataError('signals has no rows. Give one row per volume.');
  return monitored(settings, async (monitor) => {
    const cleaning = await prepareCleaning(settings, { name: 'signals', length: matrix.rows }, settings);
    const plan = planCleaning(cleaning);
    const result = submatrix(matrix, cleaning.uncensored, range(matrix.columns));
    handleNonFinite(result, 'signals', settings.ensureFinite);
    await cleanInPlace(result, plan, monitor);
    return matrix.names === undefined ? result : Object.assign(result, { names: [...matrix.names] });
  });
}
