// The memory that `readRows` will take, for the images or the matrix that a decoder or an encoder is given.
import { Series } from '../image/series.js';
import { FittedMasker, isVoxelwise } from './fit-masker.js';
import { bytesPerValue, checkSignals, type Footprint } from './footprint.js';
import type { Preprocessing, Source } from './preprocessing.js';

export function footprintOfRows({ masker }: Preprocessing, source: Source): Footprint {
  const { name, length: volumes } = source;
  if (!(source instanceof Series))
    return { name, volumes, features: source.matrix.columns, bytes: source.matrix.data.byteLength };
  const features = masker?.nElements_ ?? 0;
  const size = masker !== null && isVoxelwise(masker) ? bytesPerValue(source, new FittedMasker(masker).settings) : 8;
  return { name, volumes, features, bytes: volumes * features * size };
}

/** Refuses rows that cannot be held, with the bytes that `besides` says are made of them, and a matrix that they copy. */
export function checkRowsFit(
  preprocessing: Preprocessing,
  source: Source,
  besides: (rows: Footprint) => number = () => 0,
): void {
  const rows = footprintOfRows(preprocessing, source);
  checkSignals([rows], { besides: besides(rows) + (source instanceof Series ? 0 : rows.bytes) });
}
