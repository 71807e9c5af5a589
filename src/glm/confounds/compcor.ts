// CompCor components (Behzadi et al. 2007, NeuroImage 37:90). Older versions of fMRIPrep name those of every mask
// a_comp_cor, so only the sidecar tells them apart.
import { isRecord } from '../../core/arrays.js';
import type { InputFile } from '../../core/bytes.js';
import { DataError, FileError } from '../../core/errors.js';
import { refuseBrokenLink } from '../../core/files.js';
import { warn } from '../../core/warnings.js';
import { count, show } from '../../core/wording.js';
import { exists } from '../../platform/files.js';
import { readSidecar } from '../bids/inheritance.js';
import { naturalOrder } from '../bids/names.js';
import type { ConfoundsFile } from './file.js';
import type { ConfoundSettings } from './options.js';

const SOURCES = {
  anat_combined: ['combined'],
  anat_separated: ['WM', 'CSF'],
  temporal: ['temporal'],
  temporal_anat_combined: ['temporal', 'combined'],
  temporal_anat_separated: ['temporal', 'WM', 'CSF'],
};

/** The sidecar of a table. Unless it `isNeeded`, it may be missing. */
function sidecarOf({ path, sidecar }: ConfoundsFile, isNeeded: boolean): InputFile | null {
  const beside = path.replace(/\.([tc]sv(\.gz)?|xls[xm](:.*)?)$/i, '.json');
  const found = sidecar === undefined && exists(beside) ? beside : (sidecar ?? null);
  if (found !== null || !isNeeded) return found;
  if (sidecar === undefined) refuseBrokenLink(beside);
  const [name, wayOut] =
    sidecar === undefined ? [beside, 'Restore it'] : [`The sidecar of ${path}`, 'Give both as { table, sidecar }'];
  throw new FileError(
    `${name} is missing, and only it tells which mask each CompCor component is from. ${wayOut}, or set compcor to 'temporal'.`,
  );
}

export async function compcorNames(file: ConfoundsFile, { compcor, nCompcor }: ConfoundSettings): Promise<string[]> {
  const { path, columns } = file;
  const sidecar = sidecarOf(file, compcor !== 'temporal');
  const fields = sidecar === null ? {} : await readSidecar(sidecar);
  const sourceOf = (name: string): unknown => {
    const entry = isRecord(fields[name]) ? fields[name] : {};
    if (entry.Retained === false) return null;
    return entry.Method === 'tCompCor' || (entry.Method === undefined && name.startsWith('t_'))
      ? 'temporal'
      : entry.Mask;
  };
  const components = [...columns.keys()].filter((name) => name.includes('_comp_cor_')).sort(naturalOrder);
  return SOURCES[compcor].flatMap((source) => {
    const names = components.filter((name) => sourceOf(name) === source);
    const holding = `${path} has ${count(names.length, 'CompCor component')} from the ${show(source)} mask`;
    if (names.length === 0) throw new DataError(`${holding}. Choose another value of compcor.`);
    if (nCompcor === 'all') return names;
    if (names.length < nCompcor)
      warn('VOXLEARN_IGNORED_OPTION', `nCompcor is ${nCompcor}, but ${holding}. All are used.`);
    return names.slice(0, nCompcor);
  });
}
