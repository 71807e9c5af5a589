// The confounds of a decoder. Their weights are learnt from the training samples, and their effects are taken from the
// raw values of any samples before those are cleaned. Each feature keeps its mean.
import { range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { showList } from '../core/wording.js';
import { variablesOf, withoutAbsentCategories, type SampleTable } from '../cv/sample-table.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { addEffects, centreWithin, regress, type LinearEffects } from '../models/cohorts/regression.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import type { CleaningPlan } from '../signal/plan.js';
import { columnMeans } from '../stats/moments.js';

/** A copy after the plan's detrending and filters; or the values themselves, if it has none. */
async function filtered(values: MatrixData, plan: CleaningPlan, monitor: Monitor): Promise<MatrixData> {
  if (plan.runs.every(({ steps }) => steps.length === 0)) return values;
  const copy = new Matrix(values.rows, values.columns, values.data.slice());
  await cleanInPlace(copy, { ...plan, standardization: null }, monitor.quiet());
  return copy;
}

/**
 * Learns the confounds' effects, and takes them from `raw` in place. They are measured on what the cleaning will leave:
 * otherwise a drift or a run's baseline would pass for an effect, and removing it would write the confound into the data.
 */
export async function learnAndRemoveConfounds(
  raw: MatrixData,
  given: SampleTable,
  plan: CleaningPlan,
  monitor: Monitor,
): Promise<LinearEffects> {
  const confounds = withoutAbsentCategories(given);
  const losesMeans = plan.standardization !== null || plan.runs.some(({ keepsMean }) => !keepsMean);
  const sets = losesMeans ? plan.runs.map(({ rows }) => rows) : [range(raw.rows)];
  const regressors = centreWithin(await filtered(confounds, plan, monitor), sets, confounds);
  const weights = regress(await filtered(raw, plan, monitor), regressors, sets.length, 'confounds');
  const effects = { names: confounds.names, means: columnMeans(confounds), weights };
  removeConfounds(raw, confounds, effects);
  return effects;
}

/** Takes the effects that training learnt from new samples, in place. */
export function removeConfounds(
  raw: MatrixData,
  confounds: SampleTable | undefined,
  effects: LinearEffects | undefined,
): void {
  checkConfoundsMatch(confounds, effects);
  if (confounds && effects) addEffects(raw, confounds, effects, -1, 'confounds');
}

export function checkConfoundsMatch(confounds: SampleTable | undefined, effects: LinearEffects | undefined): void {
  if (confounds && !effects)
    throw new OptionError('The decoder was fitted without confounds. Give them to fit too, or leave them out here.');
  if (effects && !confounds) {
    throw new OptionError(
      `The decoder was fitted with confounds (${showList(variablesOf(effects.names))}), so it needs those of new samples too. Give them as { confounds }.`,
    );
  }
}
