// fMRIPrep's table of confounds, under any of the names that it and its columns have had.
import { nameOf, type InputFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { requireFileSystem } from '../../platform/files.js';
import { basename, dirname } from '../../platform/paths.js';
import { isTablePath } from '../../tables/paths.js';
import { openTable } from '../../tables/read-table.js';
import { filesIn } from '../bids/files.js';
import { mostSpecific, specificity } from '../bids/inheritance.js';
import { appliesTo, labelOf, parseBidsFilename, withoutEntities, type BidsName } from '../bids/names.js';

export interface ConfoundsFile {
  readonly path: string;
  /** The JSON file that describes its columns, or `null` for none. Without this field it is looked for beside `path`. */
  readonly sidecar?: InputFile | null;
  readonly volumes: number;
  /** By today's names. A missing cell is NaN, as is all of a column that was not read. */
  readonly columns: ReadonlyMap<string, Float64Array>;
}

/** Before version 1.2 the columns were in camel case, and these were also named otherwise. */
const RENAMED = new Map(Object.entries({ X: 'trans_x', Y: 'trans_y', Z: 'trans_z', stdDVARS: 'std_dvars' }));

function currentName(name: string): string {
  if (/[_ ]/.test(name)) return name.toLowerCase().replaceAll(' ', '_');
  const words = name.replace(/^AROMAAggrComp/, 'aromaMotion_').replace(/([a-z])([A-Z])/g, '$1_$2');
  return RENAMED.get(name) ?? words.replace(/(?<=Cor)(?=\d)/, '_').toLowerCase();
}

function isConfounds(file: BidsName): boolean {
  const isCurrent = labelOf(file, 'desc') === 'confounds' && ['timeseries', 'regressors'].includes(file.suffix);
  return file.extension === 'tsv' && (isCurrent || file.suffix === 'confounds');
}

/** The file of some kind that fits an image best, in the image's folder. */
export async function tableBeside(img: string, isOfKind: (file: BidsName) => boolean): Promise<string | null> {
  requireFileSystem(`Finding the confounds of ${img}`, 'Give their table in place of the image.');
  const image = parseBidsFilename(img);
  const tables = (await filesIn(dirname(img)))
    .filter(isOfKind)
    .map((file) => withoutEntities(file, ['desc', 'bold']))
    .filter((file) => appliesTo(file, image) && labelOf(file, 'sub') === labelOf(image, 'sub'));
  return mostSpecific(
    tables.sort((a, b) => specificity(a) - specificity(b)),
    image,
  );
}

/** The table beside an image. The path of a table stands for itself. */
export async function confoundsFileOf(
  img: string,
  wayOut = "Give the image's path within fMRIPrep's output",
): Promise<string> {
  if (isTablePath(img)) return img;
  const found = await tableBeside(img, isConfounds);
  if (found !== null) return found;
  const stem = basename(img).replace(/_(hemi-|space-|res-|den-|desc-|bold\b).*/, '');
  throw new FileError(
    `${img} has no confounds file: ${stem}_desc-confounds_timeseries.tsv (or …_regressors.tsv) is missing from its folder. ${wayOut}.`,
  );
}

/** The columns that some strategy reads, by today's names. */
const STRATEGY_COLUMN =
  /trans_|rot_|csf|white_matter|global_signal|cosine|_comp_cor_|aroma|non_steady_state|framewise_displacement|std_dvars/;

/** With `isForStrategy`, the columns that no strategy reads may hold anything. */
export async function readConfoundsFile(file: InputFile, isForStrategy = false): Promise<ConfoundsFile> {
  const isUsed = (name: string): boolean => !isForStrategy || STRATEGY_COLUMN.test(currentName(name));
  const path = nameOf(file);
  const table = await openTable(file, { used: isUsed });
  const { names, rows } = table.layout;
  if (rows.length < 2) throw new FileError(`${path} has fewer than two volumes. Copy it again.`);
  // The others are kept by name, for messages.
  const columns = names.map(
    (name, column) =>
      [
        currentName(name),
        Float64Array.from(rows, (_, row) => (isUsed(name) ? table.number(row, column) : NaN)),
      ] as const,
  );
  return {
    path,
    sidecar: typeof file === 'string' ? undefined : null,
    volumes: rows.length,
    columns: new Map(columns),
  };
}
