import { isRecord, product, sum, type NumericArray } from '../../core/arrays.js';
import { DataError, FileError } from '../../core/errors.js';
import { Monitor } from '../../core/monitor.js';
import { show, showShape } from '../../core/wording.js';
import { allocateMatrix, Matrix, type MatrixLike } from '../../linalg/matrix.js';
import type { LabelEntry } from '../label-table.js';
import {
  isFreeSurferMesh,
  isFreeSurferValues,
  parseAnnot,
  parseFreeSurferMesh,
  parseFreeSurferValues,
} from './freesurfer.js';
import { parseGifti, readSurfaceFile, type GiftiArray } from './gifti.js';
import { checkMesh, type Mesh, type MeshParts } from './mesh.js';
import { entriesOf, SurfaceImage, type Hemispheres } from './surface-image.js';

export const POINTS = 'NIFTI_INTENT_POINTSET';
export const TRIANGLES = 'NIFTI_INTENT_TRIANGLE';

export interface SurfaceSources {
  /** Each hemisphere's mesh: a GIFTI or FreeSurfer file, or `{ coordinates, faces }`. */
  readonly mesh: Hemispheres<string | MeshParts>;
  /** Each hemisphere's values: a file, vertices × samples, or a flat list for one sample. */
  readonly data: Hemispheres<string | MatrixLike | ArrayLike<number>>;
}

const SURFACE_FILE = 'a surface file';
const VERTICES_PER_BLOCK = 64;

const asColumns = ({ shape, data }: Pick<GiftiArray, 'shape' | 'data'>): Matrix =>
  new Matrix(shape[0], product(shape.slice(1)), data);

/**
 * Loads one hemisphere's mesh from a GIFTI or FreeSurfer file, or checks one that is given as arrays.
 * @returns `coordinates`, vertices × 3, and `faces`, triangles × 3
 * @example const { coordinates, faces } = await loadSurfMesh('lh.pial');
 */
export async function loadSurfMesh(source: string | MeshParts): Promise<Mesh> {
  if (typeof source !== 'string') return checkMesh(source, 'the mesh');
  const bytes = await readSurfaceFile(source, SURFACE_FILE);
  if (isFreeSurferMesh(bytes)) return checkMesh(parseFreeSurferMesh(source, bytes), source);
  const { arrays } = isFreeSurferValues(bytes) ? { arrays: [] } : await parseGifti(source, bytes);
  const [points, triangles] = [POINTS, TRIANGLES].map((wanted) => arrays.find(({ intent }) => intent === wanted));
  if (points === undefined || triangles === undefined) {
    throw new FileError(
      `${source} holds no mesh: it needs points and triangles. Give a .surf.gii file, or a FreeSurfer surface such as lh.pial.`,
    );
  }
  return checkMesh({ coordinates: asColumns(points), faces: asColumns(triangles) }, source);
}

/** Joins matrices side by side, a block of vertices at a time, which stays in the cache and lets the event loop run. */
async function joinColumnsInBlocks(parts: Matrix[]): Promise<Matrix> {
  const precision = parts.every(({ data }) => data instanceof Float32Array) ? 'float32' : 'float64';
  const joined = allocateMatrix(parts[0].rows, sum(parts.map(({ columns }) => columns)), precision);
  const monitor = new Monitor();
  for (let start = 0; start < joined.rows; start += VERTICES_PER_BLOCK) {
    const end = Math.min(joined.rows, start + VERTICES_PER_BLOCK);
    let first = 0;
    for (const { columns, data } of parts) {
      for (let row = start; row < end; row++)
        for (let column = 0; column < columns; column++)
          joined.data[row * joined.columns + first + column] = data[row * columns + column];
      first += columns;
    }
    await monitor.yieldToEventLoop();
  }
  return joined;
}

async function joinArrays(path: string, arrays: GiftiArray[]): Promise<Matrix> {
  if (arrays.length === 0 || arrays.some(({ intent }) => intent === TRIANGLES)) {
    throw new FileError(
      `${path} holds ${arrays.length === 0 ? 'no array' : 'a mesh'}, and not values on one. Give a .func.gii, .shape.gii or .label.gii file.`,
    );
  }
  if (arrays.some(({ intent }) => intent === 'NIFTI_INTENT_NODE_INDEX')) {
    throw new FileError(`${path} holds values for a list of vertices only. Export it with a value for every vertex.`);
  }
  const mismatched = arrays.find(({ shape }) => shape[0] !== arrays[0].shape[0]);
  if (mismatched !== undefined)
    throw new FileError(
      `${path} has arrays of shape ${showShape(arrays[0].shape)} and ${showShape(mismatched.shape)}. Each must have one row per vertex.`,
    );
  return joinColumnsInBlocks(arrays.map(asColumns));
}

async function loadValues(path: string): Promise<{ values: Matrix; labels: LabelEntry[] }> {
  const bytes = await readSurfaceFile(path, SURFACE_FILE);
  const column = (data: NumericArray): Matrix => asColumns({ shape: [data.length], data });
  if (/\.annot$/i.test(path)) {
    const { values, labels } = parseAnnot(path, bytes);
    return { values: column(values), labels };
  }
  if (isFreeSurferValues(bytes)) return { values: column(parseFreeSurferValues(path, bytes)), labels: [] };
  if (isFreeSurferMesh(bytes)) throw new FileError(`${path} holds a mesh, and not values on one. Give it as the mesh.`);
  const { arrays, labels } = await parseGifti(path, bytes);
  return { values: await joinArrays(path, arrays), labels };
}

/**
 * Loads vertices × samples from a GIFTI file, a FreeSurfer .annot, or FreeSurfer values such as lh.thickness.
 * @example const thickness = await loadSurfData('lh.thickness');
 */
export async function loadSurfData(path: string): Promise<Matrix> {
  return (await loadValues(path)).values;
}

/**
 * Loads a surface image, vertices × samples for each hemisphere, from paths or values. The label tables in an atlas's
 * files become its `labels`.
 * @example
 * const img = await loadSurfaceImg({
 *   mesh: { left: 'lh.pial', right: 'rh.pial' },
 *   data: { left: 'left.func.gii', right: 'right.func.gii' },
 * });
 */
export async function loadSurfaceImg(sources: SurfaceSources): Promise<SurfaceImage> {
  if (!(isRecord(sources) || sources instanceof SurfaceImage)) {
    throw new DataError(`loadSurfaceImg takes { mesh: { left, right }, data: { left, right } }, not ${show(sources)}.`);
  }
  const mesh: Hemispheres<MeshParts> = {};
  const data: Hemispheres<MatrixLike | ArrayLike<number>> = {};
  const labels: Hemispheres<LabelEntry[]> = {};
  for (const [side, source] of entriesOf(sources.mesh, 'mesh'))
    mesh[side] = typeof source === 'string' ? await loadSurfMesh(source) : source;
  for (const [side, source] of entriesOf(sources.data, 'data')) {
    const loaded = typeof source === 'string' ? await loadValues(source) : { values: source, labels: [] };
    data[side] = loaded.values;
    if (loaded.labels.length > 0) labels[side] = loaded.labels;
  }
  return new SurfaceImage({ mesh, data, labels });
}
