// Where a masker's columns lie, and which are neighbours. For CIFTI that takes the cortical meshes, which the file lacks.
import * as v from 'valibot';
import { isRecord, range } from '../core/arrays.js';
import { isFileSource, type FileSource } from '../core/bytes.js';
import { DataError } from '../core/errors.js';
import { optional } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { greyordinateCount, type SurfaceModel } from '../image/cifti/cifti-image.js';
import { CiftiSpace } from '../image/cifti/cifti-space.js';
import type { Grid } from '../image/grid.js';
import type { Layer } from '../image/mask.js';
import { volumeSpaceOf } from '../image/open.js';
import { positionsIn } from '../image/positions.js';
import type { Space } from '../image/space.js';
import { loadSurfMesh } from '../image/surface/load-surface.js';
import { checkMesh, type MeshParts } from '../image/surface/mesh.js';
import { mapSides, type Hemispheres } from '../image/surface/surface-image.js';
import { SurfaceSpace } from '../image/surface/surface-space.js';
import { VolumeSpace } from '../image/volume-space.js';
import { plainMatrix } from '../linalg/matrix.js';

const meshSource = v.optional(
  v.union([v.custom<FileSource>(isFileSource), v.custom<MeshParts>((value) => isRecord(value) && 'faces' in value)]),
);

/** For CIFTI, which holds no mesh: the cortical surfaces, best the midthickness, as `{ left, right }`. */
export const ciftiMeshOption = optional<Hemispheres<FileSource | MeshParts>>(
  v.strictObject({ left: meshSource, right: meshSource }),
  'the meshes, or their paths, as { left, right }',
);

/** The columns that lie on one grid or mesh, as plain data. Column `columns[i]` is the element `elements[i]` there. */
export interface Patch {
  readonly on: { readonly grid: Grid } | { readonly mesh: Hemispheres<MeshParts> };
  readonly elements: Int32Array;
  readonly columns: Int32Array;
}

export function spaceOf({ on }: Patch): Space {
  return 'grid' in on
    ? new VolumeSpace(on.grid)
    : new SurfaceSpace(mapSides(on.mesh, (parts) => checkMesh(parts, 'the mesh')));
}

function onMesh(mesh: SurfaceSpace['mesh']): Patch['on'] {
  return {
    mesh: mapSides(mesh, ({ coordinates, faces }) => ({
      coordinates: plainMatrix(coordinates),
      faces: plainMatrix(faces),
    })),
  };
}

async function onCortex(model: SurfaceModel, meshes: Hemispheres<FileSource | MeshParts>): Promise<Patch['on']> {
  const side = ({ CIFTI_STRUCTURE_CORTEX_LEFT: 'left', CIFTI_STRUCTURE_CORTEX_RIGHT: 'right' } as const)[
    model.structure
  ];
  const source = side && meshes[side];
  if (source === undefined)
    throw new DataError(
      `The images have ${model.structure}, but mesh has no surface for it. Give one for each hemisphere, or mask it out.`,
    );
  const mesh = await loadSurfMesh(source);
  if (mesh.coordinates.rows === model.vertexCount) return onMesh({ left: mesh });
  throw new DataError(
    `The ${side} mesh has ${mesh.coordinates.rows} vertices, but ${model.structure} lies on one of ${model.vertexCount}. Give the mesh that the images were sampled on.`,
  );
}

/** The patches of a mask. `null` for CIFTI that is parcellated, or whose cortex has no `mesh`. */
export async function patchesOf(
  { space, frame }: Layer,
  mesh: typeof ciftiMeshOption.default,
): Promise<Patch[] | null> {
  if (!(space instanceof CiftiSpace)) {
    if (mesh !== null)
      warn(
        'VOXLEARN_IGNORED_OPTION',
        'mesh is for CIFTI files. These images say which of their values are neighbours.',
      );
    const elements = space.elementsOf(frame);
    const on =
      space instanceof SurfaceSpace
        ? onMesh(space.mesh)
        : { grid: volumeSpaceOf({ name: 'the mask', space }, 'A parcellation').grid };
    return [{ on, elements, columns: range(elements.length) }];
  }
  const { brainModels, volume, parcels } = space.layout;
  if (parcels !== null) return null;
  const patches: Patch[] = [];
  const subcortex = { elements: [] as number[], columns: [] as number[] };
  const [nx, ny] = volume?.shape ?? [0, 0];
  let greyordinate = 0;
  let column = 0;
  for (const model of brainModels) {
    const found = 'voxels' in model ? subcortex : { elements: [] as number[], columns: [] as number[] };
    for (let index = 0; index < greyordinateCount(model); index++) {
      if (frame[greyordinate++] === 0) continue;
      const [i, j, k] = 'voxels' in model ? model.voxels.subarray(3 * index) : [model.vertices[index], 0, 0];
      found.elements.push(i + nx * (j + ny * k));
      found.columns.push(column++);
    }
    if ('voxels' in model || found.columns.length === 0) continue;
    if (mesh === null) return null;
    patches.push({
      on: await onCortex(model, mesh),
      elements: Int32Array.from(found.elements),
      columns: Int32Array.from(found.columns),
    });
  }
  if (volume === null || subcortex.columns.length === 0) return patches;
  return [
    ...patches,
    {
      on: { grid: volume },
      elements: Int32Array.from(subcortex.elements),
      columns: Int32Array.from(subcortex.columns),
    },
  ];
}

/** For each column of the patches. */
export interface Geometry {
  readonly neighbours: readonly number[][];
  /** In millimetres. */
  readonly positions: readonly (readonly number[])[];
}

/** A column that is in none of the patches has no entry. */
export function geometryOf(patches: readonly Patch[]): Geometry {
  const neighbours: number[][] = [];
  const positions: (readonly number[])[] = [];
  for (const patch of patches) {
    const space = spaceOf(patch);
    const neighbourhood = space.neighbourhood();
    const positionOf = positionsIn(space) as (element: number) => readonly number[];
    const columnOf = new Int32Array(space.size).fill(-1);
    const found = new Int32Array(neighbourhood.maxNeighbours);
    patch.elements.forEach((element, index) => (columnOf[element] = patch.columns[index]));
    patch.elements.forEach((element, index) => {
      const around = Array.from(found.subarray(0, neighbourhood.find(element, found)), (other) => columnOf[other]);
      neighbours[patch.columns[index]] = around.filter((column) => column >= 0);
      positions[patch.columns[index]] = positionOf(element);
    });
  }
  return { neighbours, positions };
}
