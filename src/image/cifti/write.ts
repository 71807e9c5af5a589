import { bytesOf, ARRAY_TYPES, dtypeOf } from '../../core/arrays.js';
import { DataError, FileError, OptionError } from '../../core/errors.js';
import { checkPath, writeAtomically } from '../../core/files.js';
import { monitored, runOptions, type Monitor } from '../../core/monitor.js';
import { optional, positiveNumber, resolveOptions, type Options } from '../../core/options.js';
import { show } from '../../core/wording.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { copyTransposed } from '../../linalg/rearrange.js';
import { IDENTITY } from '../affine.js';
import { NiftiImage } from '../nifti-image.js';
import { writeHeader } from '../nifti/write-header.js';
import { CiftiImage } from './cifti-image.js';
import { buildLayout } from './matrix-xml.js';
import { CIFTI_EXTENSION } from './read.js';

const saveOptions = {
  /** The repetition time of a .dtseries in seconds, which overrides the image's `series`. */
  tr: optional(positiveNumber, 'the seconds from one sample to the next'),
  ...runOptions,
};

const INTENTS = {
  dtseries: { intentCode: 3002, intentName: 'ConnDenseSeries' },
  dscalar: { intentCode: 3006, intentName: 'ConnDenseScalar' },
};
const GREYORDINATES_PER_CHUNK = 1024;

async function* contentOf(header: Buffer, values: MatrixData, monitor: Monitor): AsyncGenerator<Uint8Array> {
  yield header;
  for (let firstColumn = 0; firstColumn < values.columns; firstColumn += GREYORDINATES_PER_CHUNK) {
    const columns = Math.min(GREYORDINATES_PER_CHUNK, values.columns - firstColumn);
    const chunk = new ARRAY_TYPES[dtypeOf(values.data)](columns * values.rows);
    copyTransposed(values, { firstColumn, columns }, chunk, values.rows);
    yield bytesOf(chunk);
    await monitor.report('writing', firstColumn + columns, values.columns);
  }
}

/**
 * Writes samples × greyordinates as a .dtseries.nii or a .dscalar.nii file, by the path's ending, without rounding.
 * @example await saveCifti(img, 'clean.dtseries.nii', { tr: 0.72 });
 */
export async function saveCifti(
  img: CiftiImage,
  path: string,
  options: Options<typeof saveOptions> = {},
): Promise<void> {
  const { tr, ...run } = resolveOptions('saveCifti', saveOptions, options);
  if (!(img instanceof CiftiImage)) throw new DataError(`saveCifti takes a CiftiImage, not ${show(img)}.`);
  checkPath(path);
  const kind = (['dtseries', 'dscalar'] as const).find((ending) => path.endsWith(`.${ending}.nii`));
  if (kind === undefined)
    throw new FileError(`Cannot write CIFTI to ${path}. End the name with .dtseries.nii or .dscalar.nii.`);
  const series = tr === null ? img.series : { start: 0, step: tr, unit: 'SECOND' };
  if (kind === 'dtseries' && series === null)
    throw new OptionError(`${path} would be a series, but the image has no timing. Give tr, or write a .dscalar.nii.`);

  const { rows, columns, data } = img.data;
  const xml = await buildLayout(img, rows, kind === 'dtseries' ? series : null);
  const container = new NiftiImage({
    shape: [1, 1, 1, 1, rows, columns],
    affine: IDENTITY,
    data,
    header: { version: 2, ...INTENTS[kind] },
  });
  const header = writeHeader(container, false, { code: CIFTI_EXTENSION, content: Buffer.from(xml) });
  await monitored(run, (monitor) => writeAtomically([{ path, content: contentOf(header, img.data, monitor) }]));
}
