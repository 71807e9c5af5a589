import { ARRAY_TYPES, precisionFor, range, type FloatArray } from '../../core/arrays.js';
import { FileError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import { showShape } from '../../core/wording.js';
import { beforeZero } from '../padding.js';
import { decodedType } from '../nifti/datatypes.js';
import { isCifti, openNifti, readExtension, readVolumes, type NiftiFile } from '../nifti/file.js';
import { Series } from '../series.js';
import type { Part } from '../space.js';
import { checkBrainModels, type CiftiImage } from './cifti-image.js';
import { CiftiSpace } from './cifti-space.js';
import { parseLayout } from './matrix-xml.js';

export const CIFTI_EXTENSION = 32;
/** The most values that are held at once, and the size of one read. */
const BLOCK_VALUES = 2 ** 24;
const CHUNK_VALUES = 2 ** 17;

/** The file holds one greyordinate's samples after another's, so each block of frames takes a pass over all of it. */
async function readBlock(file: NiftiFile, places: Int32Array, block: FloatArray): Promise<void> {
  const [length, size] = file.shape.slice(4);
  const step = Math.max(1, Math.min(size, Math.floor(CHUNK_VALUES / length)));
  const whole = Math.floor(size / step);
  // Read as "volumes" of `step` greyordinates, and then the few that are left one by one.
  const passes = [
    { rows: step, wanted: range(whole) },
    { rows: 1, wanted: range(size).subarray(whole * step) },
  ];
  let first = 0;
  for (const { rows, wanted } of passes) {
    for await (const chunk of readVolumes({ ...file, shape: [length, rows, 1] }, wanted)) {
      for (let frame = 0; frame < places.length; frame++) {
        for (let row = 0; row < rows; row++) block[frame * size + first + row] = chunk[row * length + places[frame]];
      }
      first += rows;
    }
  }
}

/** @internal */
export async function openCiftiPart(file: NiftiFile, name: string): Promise<Part> {
  const xml = await readExtension(file, CIFTI_EXTENSION);
  if (xml === null)
    throw new FileError(`${name} is marked as CIFTI, but lacks the XML that describes it. Export it again.`);
  const [length, size = 0] = file.shape.slice(4);
  const layout = await parseLayout(name, beforeZero(xml), size);
  if (
    file.shape.length !== 6 ||
    file.shape.slice(0, 4).some((extent) => extent > 1) ||
    (layout.mapNames?.length ?? length) !== length
  ) {
    throw new FileError(
      `${name} is damaged: its shape, ${showShape(file.shape)}, does not fit its XML. Export it again.`,
    );
  }
  checkBrainModels(layout, size, name);
  const dtype = precisionFor(decodedType(file.encoding));

  async function* frames(wanted: Int32Array): AsyncGenerator<FloatArray> {
    const perBlock = Math.max(1, Math.min(wanted.length, Math.floor(BLOCK_VALUES / size)));
    const block = new ARRAY_TYPES[dtype](perBlock * size);
    for (let start = 0; start < wanted.length; start += perBlock) {
      const places = wanted.subarray(start, start + perBlock);
      await readBlock(file, places, block);
      for (const frame of places.keys()) yield block.subarray(frame * size, (frame + 1) * size);
    }
  }
  return { name, space: new CiftiSpace(layout), dtype, length, isFlat: length === 1, content: file.files, frames };
}

/** Reads a whole .dtseries.nii, .dscalar.nii or .dlabel.nii file. */
export async function loadCifti(path: string, options: RunOptions = {}): Promise<CiftiImage> {
  return monitored(resolveOptions('loadCifti', runOptions, options), async (monitor) => {
    const file = await openNifti(path);
    if (!isCifti(file))
      throw new FileError(`${path} is a plain NIfTI image, not a CIFTI-2 file. Open it with loadImg.`);
    return (await new Series([await openCiftiPart(file, path)]).toImage(monitor)) as CiftiImage;
  });
}
