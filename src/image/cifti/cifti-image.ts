import { isList, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { builtIn } from '../../core/registry.js';
import { show } from '../../core/wording.js';
import { asMatrix, type Matrix, type MatrixLike } from '../../linalg/matrix.js';
import type { Grid } from '../grid.js';
import type { LabelEntry } from '../label-table.js';

/** A run of greyordinates from one structure, such as `CIFTI_STRUCTURE_CORTEX_LEFT`. */
export type BrainModel =
  /** Some of the `vertexCount` vertices of a surface. */
  | { readonly structure: string; readonly vertices: Int32Array; readonly vertexCount: number }
  /** Voxels of the file's volume, as i, j, k, i, j, k and so on. */
  | { readonly structure: string; readonly voxels: Int32Array };

export interface SeriesAxis {
  readonly start: number;
  readonly step: number;
  /** `'SECOND'`, `'HERTZ'`, `'METER'` or `'RADIAN'`. */
  readonly unit: string;
}

/** All that a CIFTI file says beside its values. */
export interface CiftiLayout {
  readonly brainModels: readonly BrainModel[];
  /** The grid of the models that are voxels. */
  readonly volume: Grid | null;
  /** The timing of a .dtseries. */
  readonly series: SeriesAxis | null;
  /** The names of the maps of a .dscalar or .dlabel. */
  readonly mapNames: readonly string[] | null;
  /** The names of the values in each map of a .dlabel. */
  readonly labelTables: readonly (readonly LabelEntry[])[] | null;
}

export type CiftiParts = Partial<CiftiLayout> & Pick<CiftiLayout, 'brainModels'> & { readonly data: MatrixLike };

export function sizeOf(model: BrainModel): number {
  return 'vertices' in model ? model.vertices.length : model.voxels.length / 3;
}

/** Throws unless the models describe `columns` greyordinates that lie on their surfaces and in the volume. */
export function checkBrainModels(
  { brainModels, volume }: Pick<CiftiLayout, 'brainModels' | 'volume'>,
  columns: number,
  name: string,
): void {
  const total = sum(brainModels.map(sizeOf));
  if (total !== columns)
    throw new DataError(`${name} has values for ${columns} greyordinates, but its brain models list ${total}.`);
  for (const model of brainModels) {
    const [indices, bounds] =
      'vertices' in model ? [model.vertices, [model.vertexCount]] : [model.voxels, volume?.shape ?? [0]];
    const stray = indices.find((index, place) => !(index >= 0 && index < bounds[place % bounds.length]));
    if (stray !== undefined)
      throw new DataError(
        `${model.structure} of ${name} has the index ${stray}, outside its surface or volume (${bounds.join(' × ')}).`,
      );
  }
}

function copyOfIndices(indices: Int32Array): Int32Array {
  if (isList(indices)) return Int32Array.from(indices);
  throw new DataError(`A brain model needs a list of vertices or of voxels, not ${show(indices)}.`);
}

/** Values on greyordinates: cortical vertices and subcortical voxels together. */
export class CiftiImage implements CiftiLayout {
  static readonly savedAs: string = builtIn(this, 'CiftiImage');

  /** Samples × greyordinates. */
  readonly data: Matrix;
  readonly brainModels: CiftiLayout['brainModels'];
  readonly volume: CiftiLayout['volume'];
  readonly series: CiftiLayout['series'];
  readonly mapNames: CiftiLayout['mapNames'];
  readonly labelTables: CiftiLayout['labelTables'];

  constructor({ data, brainModels, volume = null, series = null, mapNames = null, labelTables = null }: CiftiParts) {
    this.data = asMatrix(data, 'data');
    this.brainModels = brainModels.map((model) =>
      'vertices' in model
        ? { ...model, vertices: copyOfIndices(model.vertices) }
        : { ...model, voxels: copyOfIndices(model.voxels) },
    );
    this.volume = volume;
    this.series = series;
    this.mapNames = mapNames;
    this.labelTables = labelTables;
    checkBrainModels(this, this.data.columns, 'The CIFTI image');
    if (mapNames !== null && mapNames.length !== this.data.rows) {
      throw new DataError(
        `The CIFTI image has ${this.data.rows} maps, but ${mapNames.length} mapNames. Give one for each.`,
      );
    }
  }

  static fromSaved(fields: Record<string, unknown>): CiftiImage {
    return new CiftiImage(fields as unknown as CiftiParts);
  }

  toSaved(): Record<string, unknown> {
    return Object.fromEntries(Object.entries(this));
  }
}
