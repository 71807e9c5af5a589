// Region series and connectomes as matrices, from whatever holds them: a table, an array file or parcellated CIFTI.
import { isFileSource, nameOf, type InputFile } from '../core/bytes.js';
import { DataError } from '../core/errors.js';
import { hasFormat, standsForFile } from '../core/file-formats.js';
import { CiftiImage } from '../image/cifti/cifti-image.js';
import { loadCifti } from '../image/cifti/read.js';
import { CIFTI_ENDING } from '../image/cifti/write.js';
import { asMatrix, type Matrix } from '../linalg/matrix.js';
import { isArrayFile, readArrayStack } from '../tables/arrays/index.js';
import { asNumericTable, asRows, withNames } from '../tables/as-table.js';
import { readMatrix } from '../tables/index.js';
import { openTableFile } from '../tables/paths.js';

/** What a caller expects a matrix to hold. */
export type Content = 'series' | 'connectome';

const IMAGE_ENDING = /\.(nii|gii|mg[hz]|head|brik)(\.gz)?$/i;
const DENSE_ENDING = /\.d\w+\.nii(\.gz)?$/i;

function needsMasker(name: string, title: string, content: Content, masker: string): DataError {
  const [expected, verb] =
    content === 'series' ? ['region time series', 'Extract them'] : ['a connectome', 'Extract region time series'];
  return new DataError(`${name}, but ${title} must be ${expected}. ${verb} with a masker such as ${masker}.`);
}

function parcelMatrix(image: CiftiImage, name: string, title: string, content: Content): Matrix {
  if (image.parcels === null) throw needsMasker(`${name} is dense`, title, content, 'CiftiMasker');
  if ((image.rowParcels !== null) === (content === 'connectome')) return image.data;
  throw new DataError(
    content === 'series'
      ? `${name} is a connectome already, but ${title} must be region time series. Give the .ptseries.`
      : `${name} holds samples × parcels, but ${title} must be a connectome. Give a .pconn, or what ConnectivityMeasure makes of this.`,
  );
}

/** A square table may have the regions' names in a first column, as well as in its header. */
async function readConnectomeTable(file: InputFile): Promise<Matrix> {
  if (await isArrayFile(file)) return readMatrix(file);
  const { columns, rows } = await asRows(file, 'connectomes', { used: [] });
  if (columns.length !== rows.length + 1) return readMatrix(file);
  const [first, ...names] = columns;
  const named = await asRows(file, 'connectomes', { text: [first] });
  if (!named.rows.every((row, region) => row[first] === names[region])) return readMatrix(file);
  return withNames(
    await asNumericTable(
      named.rows.map((row) => names.map((name) => row[name])),
      nameOf(file),
    ),
    names,
  );
}

/** One matrix, with the regions' names if its source has any. `title` is what messages call the argument. */
export async function loadMatrix(source: unknown, title: string, content: Content): Promise<Matrix> {
  if (source instanceof CiftiImage) return parcelMatrix(source, 'The CIFTI image', title, content);
  if (!isFileSource(source)) return asMatrix(source, title);
  const file = await openTableFile(source, title);
  const name = nameOf(file);
  if (!hasFormat(file, ['nifti', 'cifti', 'gifti', 'mgh', 'afni'], IMAGE_ENDING))
    return content === 'series' ? readMatrix(file) : readConnectomeTable(file);
  if (hasFormat(file, ['cifti'], CIFTI_ENDING) && !DENSE_ENDING.test(name))
    return parcelMatrix(await loadCifti(file), name, title, content);
  const masker = DENSE_ENDING.test(name) ? 'CiftiMasker' : 'MultiNiftiLabelsMasker';
  throw needsMasker(`${name} is an image`, title, content, masker);
}

/** The matrices of an array file, which may hold a whole cohort; `null` for any other source. */
export async function loadStack(source: unknown): Promise<Matrix[] | null> {
  const file = standsForFile(source) ? await openTableFile(source, 'the matrices') : null;
  return file !== null && (await isArrayFile(file)) ? readArrayStack(file) : null;
}
