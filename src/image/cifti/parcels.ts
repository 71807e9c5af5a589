// From region signals and their atlas to a parcellated CIFTI image, which lists each column's vertices and voxels.
import { DataError } from '../../core/errors.js';
import { count, show, showList } from '../../core/wording.js';
import { asMatrix, type Matrix, type MatrixLike } from '../../linalg/matrix.js';
import { CiftiImage, greyordinateCount, type Parcel, type SurfaceModel } from './cifti-image.js';

/** The regions of a dense atlas in the order of their labels, as a masker has them. The label 0 is the background. */
function parcelsOf({ data, brainModels, labelTables }: CiftiImage, atlasName: string): Parcel[] {
  if (data.rows > 1)
    throw new DataError(`${atlasName} has ${data.rows} maps, but an atlas is one. Take one with indexImg.`);
  const regions = new Map<number, { vertices: Map<SurfaceModel, number[]>; voxels: number[] }>();
  let column = 0;
  for (const model of brainModels) {
    for (let index = 0; index < greyordinateCount(model); index++) {
      const label = data.data[column++];
      if (label === 0 || !Number.isFinite(label)) continue;
      if (!Number.isInteger(label))
        throw new DataError(`${atlasName} holds ${label}, but labels must be integers. Give a .dlabel.nii file.`);
      const region = regions.get(label) ?? { vertices: new Map<SurfaceModel, number[]>(), voxels: [] };
      regions.set(label, region);
      if ('voxels' in model) region.voxels.push(...model.voxels.subarray(3 * index, 3 * index + 3));
      else if (region.vertices.get(model)?.push(model.vertices[index]) === undefined)
        region.vertices.set(model, [model.vertices[index]]);
    }
  }
  const names = new Map(labelTables?.[0].map(({ index, name }) => [index, name]));
  return [...regions]
    .sort(([a], [b]) => a - b)
    .map(([label, { vertices, voxels }]) => ({
      name: names.get(label) ?? String(label),
      surfaces: [...vertices].map(([model, members]) => ({ ...model, vertices: Int32Array.from(members) })),
      voxels: Int32Array.from(voxels),
    }));
}

/**
 * The parcel of each column. Columns with the atlas's names may be in any order, and some may be missing. Otherwise
 * there must be one for each parcel, in order, and names of their own replace the atlas's.
 */
function matchColumns({ columns, names }: Matrix, parcels: readonly Parcel[], atlasName: string): readonly Parcel[] {
  const known = parcels.map(({ name }) => name);
  const byName = new Map(parcels.map((parcel) => [parcel.name, parcel]));
  const isUnique = (name: string): boolean => byName.has(name) && known.indexOf(name) === known.lastIndexOf(name);
  if (names?.every(isUnique) && new Set(names).size === columns) return names.map((name) => byName.get(name) as Parcel);
  if (columns !== parcels.length)
    throw new DataError(
      `The matrix has ${count(columns, 'column')}, but ${atlasName} has ${count(parcels.length, 'parcel')} (${showList(known, 3)}). Set the matrix's names to those of its parcels, or keep a column for each with the masker's keepMaskedLabels.`,
    );
  const misplaced = names?.findIndex((name, column) => byName.has(name) && name !== known[column]) ?? -1;
  if (misplaced >= 0)
    throw new DataError(
      `Column ${misplaced} is called ${show(names?.[misplaced])}, but that parcel of ${atlasName} is ${show(known[misplaced])}. Give every column the name of a parcel, or put the columns in the atlas's order.`,
    );
  return parcels.map((parcel, column) => ({ ...parcel, name: names?.[column] ?? parcel.name }));
}

/** Connectome Workbench does not open a file in which two parcels have one name. */
export function checkParcelNames(parcels: readonly Parcel[], path: string): void {
  const seen = new Set<string>();
  const repeated = parcels.find(({ name }) => seen.size === seen.add(name).size);
  if (repeated !== undefined)
    throw new DataError(
      `${path} would have two parcels called ${show(repeated.name)}, which Workbench refuses. Give the matrix distinct names.`,
    );
}

/** `atlas` is a dense image of labels, or a parcellated image whose parcels are taken over. */
export function parcellatedImage(values: MatrixLike, atlas: CiftiImage, atlasName: string): CiftiImage {
  const data = asMatrix(values, 'the values');
  const parcels = matchColumns(data, atlas.parcels ?? parcelsOf(atlas, atlasName), atlasName);
  return new CiftiImage({ data, parcels, volume: atlas.volume });
}
