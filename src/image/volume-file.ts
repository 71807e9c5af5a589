// Chooses the reader of an image's path by its ending. Only headers are read here.
import { product } from '../core/arrays.js';
import { isAfniPath, openAfni } from './afni/dataset.js';
import { gridOf } from './grid.js';
import { MGH_ENDING, openMgh } from './mgh.js';
import { decodedType } from './nifti/datatypes.js';
import { isCifti, openNifti, type NiftiFile } from './nifti/file.js';
import { readVolumes, type VolumeFile } from './nifti/stored-voxels.js';
import type { Part } from './space.js';
import { VolumeSpace } from './volume-space.js';

/** Opens a file of volumes, or the NIfTI-2 container of a CIFTI file. An unknown ending counts as NIfTI. */
export async function openImageFile(path: string): Promise<VolumeFile | { cifti: NiftiFile }> {
  if (MGH_ENDING.test(path)) return openMgh(path);
  if (isAfniPath(path)) return openAfni(path);
  const file = await openNifti(path);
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
