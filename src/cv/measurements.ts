// Tells whole numbers that measure something from those that stand for classes.
import { groupBy } from '../core/arrays.js';
import type { Label } from '../core/labels.js';

/** Fewer different numbers than this are taken for codes of classes. */
export const MIN_MEASURED_VALUES = 10;

/**
 * Whether whole numbers look like measurements, such as ages in years, and not like codes of classes. Codes come about
 * equally often, and mostly count up without a gap.
 */
export function looksMeasured(labels: readonly Label[]): boolean {
  if (typeof labels[0] !== 'number') return false;
  const members = groupBy(labels as readonly number[], (label) => label).sort((a, b) => a[0] - b[0]);
  if (members.length < MIN_MEASURED_VALUES) return false;
  const sizes = members.map(({ length }) => length).sort((a, b) => a - b);
  const first = members[0][0];
  const last = members[members.length - 1][0];
  const hasGaps = last - first >= members.length;
  const isUneven = sizes[sizes.length - 1] >= 3 * sizes[0];
  return hasGaps ? isUneven || members.length > labels.length / 2 : isUneven && first > 1;
}

export const REGRESSOR_ADVICE = 'if they are measurements, use a regressor such as DecoderRegressor';
