import { ARRAY_TYPES, precisionFor, range, type FloatArray } from '../../core/arrays.js';
import type { FileSource } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import { showShape } from '../../core/wording.js';
import { openImageInput } from '../image-source.js';
import { beforeZero } from '../padding.js';
import { decodedType } from '../nifti/datatypes.js';
import { readExtension, type NiftiFile } from '../nifti/file.js';
import { readVolumes } from '../nifti/stored-voxels.js';
import { Series } from '../series.js';
import type { Part } from '../space.js';
import { openImageFile } from '../volume-file.js';
import { checkLayout, type CiftiImage } from './cifti-image.js';
import { CiftiSpace } from './cifti-space.js';
import { parseLayout } from './matrix-xml.js';

export const CIFTI_EXTENSION = 32;
/** The maximum number of values in a block of frames, and in one read from the file. */
const BLOCK_VALUES = 2 ** 24;
const CHUNK_VALUES = 2 ** 17;

/**
 * Fills `block` with the frames at `samples`. The file stores each greyordinate's whole series together, so every block
 * takes a pass over the whole file.
 */
async function readBlock(file: NiftiFile, samples: Int32Array, block: FloatArray): Promise<void> {
  const [length, size] = file.shape.slice(4);
  const step = Math.max(1, Math.min(size, Math.floor(CHUNK_VALUES / length)));
  const fullChunks = Math.floor(size / step);
  // The NIfTI reader sees chunks of `step` greyordinates as volumes. The remaining greyordinates come one by one.
  const passes = [
    { rows: step, wanted: range(fullChunks) },
    { rows: 1, wanted: range(size).subarray(fullChunks * step) },
  ];
  let first = 0;
  for (const { rows, wanted: chunks } of passes) {
    for await (const chunk of readVolumes({ ...file, shape: [length, rows, 1] }, chunks)) {
      for (let frame = 0; frame < samples.length; frame++) {
        for (let row = 0; row < rows; row++) block[frame * size + first + row] = chunk[row * length + samples[frame]];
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
  checkLayout(layout, length, size, name);
  const dtype = precisionFor(decodedType(file.encoding));

  async function* frames(indices: Int32Array): AsyncGenerator<FloatArray> {
    const perBlock = Math.max(1, Math.min(indices.length, Math.floor(BLOCK_VALUES / size)));
    const block = new ARRAY_TYPES[dtype](perBlock * size);
    for (let start = 0; start < indices.length; start += perBlock) {
      const samples = indices.subarray(start, start + perBlock);
      await readBlock(file, samples, block);
      for (const frame of samples.keys()) yield block.subarray(frame * size, (frame + 1) * size);
    }
  }
  return { name, space: new CiftiSpace(layout), dtype, length, isFlat: length === 1, content: file.files, frames };
}

/**
 * Reads a whole CIFTI-2 file. Its `data` is samples × greyordinates for a .dtseries.nii, .dscalar.nii or .dlabel.nii,
 * samples × parcels for a .ptseries.nii or .pscalar.nii, and parcels × parcels for a .pconn.nii.
 * @example const { data, series } = await loadCifti('rest.dtseries.nii');
 */
export async function loadCifti(source: FileSource, options: RunOptions = {}): Promise<CiftiImage> {
  return monitored(resolveOptions('loadCifti', runOptions, options), async (monitor) => {
    const input = await openImageInput(source, 'the CIFTI image');
    const file = await openImageFile(input);
    if (!('cifti' in file)) throw new FileError(`${input.name} is a volume, not a CIFTI-2 file. Open it with loadImg.`);
    return (await new Series([await openCiftiPart(file.cifti, input.name)]).toImage(monitor)) as CiftiImage;
  });
}
