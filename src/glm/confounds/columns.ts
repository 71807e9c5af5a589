// The columns and the volumes that a strategy takes from a table of confounds.
import { indicesWhere } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { show, showList } from '../../core/wording.js';
import type { Column } from '../design/regressors.js';
import { compcorNames } from './compcor.js';
import type { ConfoundsFile } from './file.js';
import type { ConfoundKind, ConfoundSettings } from './options.js';

const MOTION = ['trans_x', 'trans_y', 'trans_z', 'rot_x', 'rot_y', 'rot_z'];
const EXPANSIONS = {
  basic: [''],
  power2: ['', '_power2'],
  derivatives: ['', '_derivative1'],
  full: ['', '_derivative1', '_power2', '_derivative1_power2'],
};

/** Squares and derivatives are worked out if the table is too old to hold them. */
function valuesOf(file: ConfoundsFile, name: string, kind: ConfoundKind): Float64Array {
  const stored = file.columns.get(name);
  if (stored !== undefined) return stored.slice();
  const [, base, step] = /^(.*)_(power2|derivative1)$/.exec(name) ?? [name, '', ''];
  if (base !== '')
    return valuesOf(file, base, kind).map((value, row, all) => (step === 'power2' ? value ** 2 : value - all[row - 1]));
  throw new DataError(
    `${file.path} has no column ${show(name)}, which the strategy ${show(kind)} needs. Its columns are ${showList(file.columns.keys())}. Choose another strategy.`,
  );
}

const namesWith = ({ columns }: ConfoundsFile, part: string): string[] =>
  [...columns.keys()].filter((name) => name.includes(part));

async function namesFor(file: ConfoundsFile, kind: ConfoundKind, settings: ConfoundSettings): Promise<string[]> {
  const expanded = (names: string[], how: keyof typeof EXPANSIONS): string[] =>
    names.flatMap((name) => EXPANSIONS[how].map((suffix) => name + suffix));
  if (kind === 'motion') return expanded(MOTION, settings.motion);
  if (kind === 'wm_csf') return expanded(['csf', 'white_matter'], settings.wmCsf);
  if (kind === 'global_signal') return expanded(['global_signal'], settings.globalSignal);
  if (kind === 'high_pass') return namesWith(file, 'cosine');
  if (kind === 'tedana') return [...file.columns.keys()];
  if (kind === 'compcor') return compcorNames(file, settings);
  if (kind !== 'ica_aroma' || settings.icaAroma === 'full') return [];
  const components = namesWith(file, 'aroma');
  if (components.length > 0) return components;
  throw new DataError(`${file.path} has no ICA-AROMA components. Choose another strategy.`);
}

/** In the order of their names, as in nilearn. */
export async function chosenColumns(file: ConfoundsFile, settings: ConfoundSettings): Promise<Column[]> {
  const columns: Column[] = [];
  for (const kind of new Set(settings.strategy))
    for (const name of await namesFor(file, kind, settings)) columns.push({ name, values: valuesOf(file, name, kind) });
  return columns.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** 1 for the volumes that moved, and for short segments between them (Power et al. 2014, NeuroImage 84:320). */
function scrubbed(file: ConfoundsFile, { fdThreshold, stdDvarsThreshold, scrub }: ConfoundSettings): Float64Array {
  const [displacements, dvars] = ['framewise_displacement', 'std_dvars'].map((name) => valuesOf(file, name, 'scrub'));
  const isCensored = displacements.map((displacement, volume) =>
    Number(displacement > fdThreshold || dvars[volume] > stdDvarsThreshold),
  );
  const outliers = indicesWhere(isCensored.length, (volume) => isCensored[volume] > 0);
  let start = 0;
  for (const end of outliers.length === 0 ? [] : [...outliers, isCensored.length]) {
    if (end - start < scrub) isCensored.fill(1, start, end);
    start = end + 1;
  }
  return isCensored;
}

/** The volumes to keep, or `null` for all. Those before the steady state are always censored. */
export function sampleMaskOf(file: ConfoundsFile, settings: ConfoundSettings): Int32Array | null {
  const isCensored = namesWith(file, 'non_steady_state').map((name) => valuesOf(file, name, 'non_steady_state'));
  if (settings.strategy.includes('scrub')) isCensored.push(scrubbed(file, settings));
  const sampleMask = indicesWhere(file.volumes, (volume) => !isCensored.some((isOutlier) => isOutlier[volume] > 0));
  if (sampleMask.length > 0) return sampleMask.length < file.volumes ? sampleMask : null;
  throw new DataError(
    `0 volumes are left of the ${file.volumes} in ${file.path} after scrubbing. Raise fdThreshold (${settings.fdThreshold}) or stdDvarsThreshold (${settings.stdDvarsThreshold}), or leave the run out.`,
  );
}
