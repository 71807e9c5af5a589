// The independent components that tedana found in multi-echo data, as a table of confounds.
import { nameOf, type InputFile } from '../../core/bytes.js';
import { FileError, OptionError } from '../../core/errors.js';
import { show } from '../../core/wording.js';
import { basename } from '../../platform/paths.js';
import { readColumns, readMatrix } from '../../tables/read-table.js';
import { labelOf } from '../bids/names.js';
import { tableBeside, type ConfoundsFile } from './file.js';
import type { ConfoundSettings } from './options.js';

async function outputOf(img: string, desc: string, suffix: string): Promise<string> {
  const path = await tableBeside(
    img,
    (file) => labelOf(file, 'desc') === desc && file.suffix === suffix && file.extension === 'tsv',
  );
  if (path !== null) return path;
  throw new FileError(`${img} has no …_desc-${desc}_${suffix}.tsv beside it. Give its path within tedana's output.`);
}

/** The two files pad the components' numbers differently. */
const unpadded = (name: unknown): string => String(name).replace(/_0+(?=\d)/, '_');

/** The two tables that tedana left beside an image. */
export async function componentFilesOf(img: string): Promise<[mixing: string, metrics: string]> {
  if (!basename(img).includes('desc-optcom_bold'))
    throw new OptionError(
      `The strategy 'tedana' is for …desc-optcom_bold images, which are not denoised yet, not ${img}.`,
    );
  return [await outputOf(img, 'ICA', 'mixing'), await outputOf(img, 'tedana', 'metrics')];
}

export async function readComponents(
  [mixingFile, metrics]: readonly InputFile[],
  { tedana }: ConfoundSettings,
): Promise<ConfoundsFile> {
  const mixing = await readMatrix(mixingFile);
  const { rows } = await readColumns(metrics, { used: ['Component', 'classification'] });
  const classifications = new Map(rows.map((row) => [unpadded(row.Component), String(row.classification)]));
  const classes = tedana === 'aggressive' ? ['rejected'] : ['rejected', 'accepted'];
  const columns = mixing.names.flatMap((name, column) => {
    const classification = classifications.get(unpadded(name)) ?? 'undefined';
    if (classification === 'undefined')
      throw new FileError(
        `${nameOf(metrics)} has no classification of the Component ${show(name)}. Take both files from one run of tedana.`,
      );
    return classes.includes(classification)
      ? [[`${classification}_${name}`, Float64Array.from(mixing.getColumn(column))] as const]
      : [];
  });
  return { path: nameOf(mixingFile), volumes: mixing.rows, columns: new Map(columns) };
}
