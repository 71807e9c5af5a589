// Values on a surface in a volume's format, as mri_vol2surf writes them: vertices × 1 × 1 × samples. To fit NIfTI-1's
// short axes, FreeSurfer may fold the vertices over x and z, such as 27,307 × 1 × 6 for fsaverage.
import { precisionFor, product, type FloatArray } from '../../core/arrays.js';
import { nameOf, type InputFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { hasFormat } from '../../core/file-formats.js';
import { overLimit } from '../../core/files.js';
import { Monitor } from '../../core/monitor.js';
import { showCount, showShape } from '../../core/wording.js';
import type { Matrix } from '../../linalg/matrix.js';
import { transposed } from '../../linalg/rearrange.js';
import { gridOf } from '../grid.js';
import { openImageInput } from '../image-source.js';
import { MGH_ENDING, millisecondsOf } from '../mgh.js';
import { Series } from '../series.js';
import { filePart, openImageFile } from '../volume-file.js';
import { MAX_VERTICES } from './freesurfer.js';
import type { SurfaceHeader } from './surface-image.js';

/** `mri_surf2surf --reshape3d` folds fsaverage over all three axes. */
const FOLDED_FSAVERAGE = '42,47,83';

export const isOverlay = (file: InputFile): boolean =>
  hasFormat(file, ['mgh'], MGH_ENDING) || hasFormat(file, ['nifti', 'cifti'], /\.(nii|hdr|img)(\.gz)?$/i);

/** How many vertices a shape stands for, if it is no volume's. A mesh's `vertexCount` settles what is in doubt. */
function verticesOf(shape: number[], vertexCount?: number): number | null {
  const [x, y, z] = gridOf({ shape, affine: [] }).shape;
  if (x * y * z === vertexCount) return vertexCount;
  // A plain matrix of vertices × samples, as nibabel saves one.
  if (shape.length === 2 ? x > 1 : shape.length === 3 && x === vertexCount && Math.min(y, z) === 1) return x;
  return y === 1 || x * z === 1 || [x, y, z].join() === FOLDED_FSAVERAGE ? x * y * z : null;
}

/** Whether an MGH file has the shape of values on a surface. */
export async function hasOverlayShape(path: string): Promise<boolean> {
  const file = await openImageFile(await openImageInput(path, path));
  return !('cifti' in file) && verticesOf(file.shape) !== null;
}

export async function readOverlay(
  source: InputFile,
  vertexCount?: number,
): Promise<{ values: Matrix; header: SurfaceHeader }> {
  const path = nameOf(source);
  const file = await openImageFile(await openImageInput(source, path));
  if ('cifti' in file)
    throw new FileError(`${path} is a CIFTI file, and not one hemisphere's values. Open it with loadCifti.`);
  const vertices = verticesOf(file.shape, vertexCount);
  if (vertices === null)
    throw new FileError(
      `${path} is a volume of ${showShape(file.shape)} voxels, and not values on a surface. Project it with volToSurf.`,
    );
  if (vertices > MAX_VERTICES) throw overLimit(path, `${showCount(MAX_VERTICES)} vertices`, 'Downsample the surface.');
  const frames = await new Series([filePart(file, path)]).read(new Monitor(), precisionFor(file.dtype));
  const samples = product(file.shape) / vertices;
  const { timeStep, timeUnit, intentCode, intentParameters } = file.header;
  const isSeries = product(file.shape.slice(3)) > 1 && millisecondsOf(file.header) !== null;
  return {
    values: transposed({ rows: samples, columns: vertices, data: frames as FloatArray }),
    header: { ...(isSeries && { timeStep, timeUnit }), ...(intentCode ? { intentCode, intentParameters } : {}) },
  };
}
