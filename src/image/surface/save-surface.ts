import * as v from 'valibot';
import { DataError } from '../../core/errors.js';
import { writeAtomically, type FileContent } from '../../core/files.js';
import { checkOptions, optional, resolveOptions } from '../../core/options.js';
import { show } from '../../core/wording.js';
import { rowOf, transposed } from '../../linalg/rearrange.js';
import type { Matrix } from '../../linalg/matrix.js';
import type { LabelEntry } from '../label-table.js';
import { POINTS, TRIANGLES } from './load-surface.js';
import type { Mesh } from './mesh.js';
import { entriesOf, SurfaceImage, type Hemispheres } from './surface-image.js';
import { giftiFile, giftiOptions, type GiftiOptions, type GiftiToWrite } from './write-gifti.js';

const paths = optional(v.record(v.picklist(['left', 'right']), v.string()), '{ left, right } with a path for each');
const destinations = {
  /** The file for each hemisphere's values. */
  data: paths,
  /** The file for each hemisphere's mesh. */
  mesh: paths,
};
const STRUCTURES = { left: 'CortexLeft', right: 'CortexRight' };

function meshArrays({ coordinates, faces }: Mesh): GiftiToWrite {
  const points = { intent: POINTS, shape: [coordinates.rows, 3], data: Float32Array.from(coordinates.data) };
  return { arrays: [points, { intent: TRIANGLES, shape: [faces.rows, 3], data: Int32Array.from(faces.data) }] };
}

function valueArrays(values: Matrix, table: readonly LabelEntry[] = []): GiftiToWrite {
  const isAtlas = table.length > 0 && values.data.every((value) => value === (value | 0));
  const samples = transposed(values);
  const arrays = Array.from({ length: samples.rows }, (_, sample) => ({
    intent: isAtlas ? 'NIFTI_INTENT_LABEL' : 'NIFTI_INTENT_NONE',
    shape: [values.rows],
    data: (isAtlas ? Int32Array : Float32Array).from(rowOf(samples, sample)),
  }));
  return { arrays, labels: isAtlas ? [...table] : [] };
}

/**
 * Writes the values (one array of vertices per sample), the meshes or both as GIFTI, one file per hemisphere. The
 * format has no float64, so values are rounded to float32.
 * @param files - `{ data: { left, right }, mesh: { left, right } }`, of which any may be left out
 * @example await saveSurfaceImg(img, { data: { left: 'left.func.gii', right: 'right.func.gii' } });
 */
export async function saveSurfaceImg(
  img: SurfaceImage,
  files: { data?: Hemispheres<string>; mesh?: Hemispheres<string> },
  options: GiftiOptions = {},
): Promise<void> {
  const { encoding } = resolveOptions('saveSurfaceImg', giftiOptions, options);
  const { data, mesh } = checkOptions('saveSurfaceImg', destinations, files);
  if (!(img instanceof SurfaceImage)) throw new DataError(`saveSurfaceImg takes a SurfaceImage, not ${show(img)}.`);
  const contents: FileContent[] = [];
  for (const [kind, sides] of [
    ['data', data],
    ['mesh', mesh],
  ] as const) {
    for (const [side, path] of entriesOf(sides ?? {})) {
      const values = img.data[side];
      const surface = img.mesh[side];
      if (values === undefined || surface === undefined)
        throw new DataError(`The image has no ${side} hemisphere to write to ${path}.`);
      if (contents.some((file) => file.path === path))
        throw new DataError(`${path} is given twice. Each hemisphere's values and mesh need a file of their own.`);
      const gifti = kind === 'mesh' ? meshArrays(surface) : valueArrays(values, img.labels[side]);
      contents.push(
        await giftiFile({ ...gifti, metadata: { AnatomicalStructurePrimary: STRUCTURES[side] } }, path, encoding),
      );
    }
  }
  if (contents.length === 0) throw new DataError('saveSurfaceImg was given no path. Give { data: { left, right } }.');
  await writeAtomically(contents);
}
