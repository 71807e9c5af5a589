// Chooses the reader of an image: by the ending of a path, and by the content of bytes. Only headers are read here.
import { product } from '../core/arrays.js';
import { hasFormat } from '../core/file-formats.js';
import { isAfni, openAfni } from './afni/dataset.js';
import { gridOf } from './grid.js';
import type { ImageInput } from './image-source.js';
import { MGH_ENDING, openMgh } from './mgh.js';
import { decodedType } from './nifti/datatypes.js';
import { isCifti, openNifti, type NiftiFile } from './nifti/file.js';
import { readVolumes, type VolumeFile } from './nifti/stored-voxels.js';
import type { Part } from './space.js';
import { VolumeSpace } from './volume-space.js';

/** Opens a file of volumes, or the NIfTI-2 container of a CIFTI file. An unknown ending counts as NIfTI. */
export async function openImageFile(input: ImageInput): Promise<VolumeFile | { cifti: NiftiFile }> {
  if (hasFormat(input.file, ['mgh'], MGH_ENDING)) return openMgh(input.file);
  if (isAfni(input.file)) return openAfni(input);
  const file = await openNifti(input);
  if (isCifti(file)) return { cifti: file };
  const { shape, affine, header, encoding, files } = file;
  const frames: Part['frames'] = (indices) => readVolumes(file, indices);
  return { shape, affine, header, dtype: decodedType(encoding), content: files, frames };
}

export function filePart(file: VolumeFile, name: string): Part {
  const { shape, header, dtype, content } = file;
  return {
    name,
    space: new VolumeSpace(gridOf(file), header),
    dtype,
    length: product(shape.slice(3)),
    isFlat: shape.length < 4,
    content,
    frames: (indices) => file.frames(indices),
  };
}
