// Opens what a user gives as an image, or as a list of images, as a `Series`. Only headers are read here.
import * as v from 'valibot';
import { range, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { hasFormat } from '../core/file-formats.js';
import { show, showShape } from '../core/wording.js';
import { CiftiImage } from './cifti/cifti-image.js';
import { ciftiPart } from './cifti/cifti-space.js';
import { openCiftiPart } from './cifti/read.js';
import { isImageSource, openImageInput } from './image-source.js';
import { isImage, NiftiImage } from './nifti-image.js';
import type { AnyImage, AnyImages, LoadedImage } from './image-types.js';
import { Series } from './series.js';
import type { Part, PartInMemory, Space } from './space.js';
import { SurfaceImage } from './surface/surface-image.js';
import { surfacePart } from './surface/surface-space.js';
import { filePart, openImageFile } from './volume-file.js';
import { volumePart, VolumeSpace } from './volume-space.js';

const isLoadedImage = (value: unknown): value is LoadedImage =>
  value instanceof NiftiImage || value instanceof SurfaceImage || value instanceof CiftiImage;

/** An image of any kind as an option. A plain `{ shape, affine, data }` becomes a `NiftiImage`. */
export const anyImageSchema: v.GenericSchema<unknown, AnyImage> = v.pipe(
  v.custom<AnyImage>((value) => isLoadedImage(value) || isImage(value)),
  v.transform((img) => (isImageSource(img) || isLoadedImage(img) ? img : new NiftiImage(img))),
);

export function partOf(img: LoadedImage, name = 'the image'): PartInMemory {
  if (img instanceof SurfaceImage) return surfacePart(img, name);
  return img instanceof CiftiImage ? ciftiPart(img, name) : volumePart(img, name);
}

/** The space and the values of an image of one frame. */
export function unpack(img: LoadedImage): { space: Space; frame: NumericArray } {
  const part = partOf(img);
  const [frame] = part.frames(range(1));
  return { space: part.space, frame };
}

function checkOneTimeAxis(name: string, shape: readonly number[]): void {
  if (shape.slice(3).filter((size) => size > 1).length < 2) return;
  throw new DataError(`${name} has the shape ${showShape(shape)}. Give a 3-D volume or a 4-D series.`);
}

/** Opens one image. Messages call a file by its path or its own name, and anything else `name`. */
export async function openPart(img: unknown, name = 'the image'): Promise<Part> {
  const parsed = v.safeParse(anyImageSchema, img);
  if (!parsed.success) throw new DataError(`Expected an image or its path or bytes, but ${name} is ${show(img)}.`);
  const source = parsed.output;
  if (isLoadedImage(source)) {
    if (source instanceof NiftiImage) checkOneTimeAxis(name, source.shape);
    return partOf(source, name);
  }
  const input = await openImageInput(source, name);
  if (hasFormat(input.file, ['gifti'], /\.gii(\.gz)?$/i))
    throw new DataError(`${input.name} is a GIFTI file, which needs a mesh. Open it with loadSurfaceImg.`);
  const file = await openImageFile(input);
  if ('cifti' in file) return openCiftiPart(file.cifti, input.name);
  checkOneTimeAxis(input.name, file.shape);
  return filePart(file, input.name);
}

export async function openParts(imgs: AnyImages, name?: string): Promise<Part[]> {
  const list: readonly unknown[] = Array.isArray(imgs) ? imgs : [imgs];
  if (list.length === 0) throw new DataError('The list of images is empty. Give at least one image.');
  const parts: Part[] = [];
  for (const [index, img] of list.entries())
    parts.push(await openPart(img, Array.isArray(imgs) ? `image ${index} of the list` : name));
  return parts;
}

export function checkSameSpace(a: Pick<Part, 'name' | 'space'>, b: Pick<Part, 'name' | 'space'>, wayOut: string): void {
  if (a.space.equals(b.space)) return;
  throw new DataError(`${a.name} has ${a.space.describe()}, but ${b.name} has ${b.space.describe()}. ${wayOut}`);
}

export async function openSeries(imgs: AnyImages, name?: string): Promise<Series> {
  const parts = await openParts(imgs, name);
  for (const part of parts)
    checkSameSpace(
      parts[0],
      part,
      'Images that are joined in time must be on one grid or mesh: resample them with resampleToImg.',
    );
  return new Series(parts, !Array.isArray(imgs) && parts[0].isFlat);
}

/** The voxel grid of an image. Throws, naming `caller`, for a surface or CIFTI image. */
export function volumeSpaceOf({ name, space }: Pick<Part, 'name' | 'space'>, caller: string): VolumeSpace {
  if (space instanceof VolumeSpace) return space;
  throw new DataError(`${caller} works on volumes, but ${name} has ${space.describe()}. Give a NIfTI image.`);
}
