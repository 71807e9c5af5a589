import { isList, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { builtIn } from '../../core/registry.js';
import { show } from '../../core/wording.js';
import { asMatrix, type Matrix, type MatrixLike } from '../../linalg/matrix.js';
import type { Grid } from '../grid.js';
import type { LabelEntry } from '../label-table.js';

/** The consecutive greyordinates of one structure, such as `CIFTI_STRUCTURE_CORTEX_LEFT`. */
export type BrainModel =
  /** Some of the `vertexCount` vertices of a surface. */
  | { readonly structure: string; readonly vertices: Int32Array; readonly vertexCount: number }
  /** Voxels of the file's volume, as i, j, k, i, j, k and so on. */
  | { readonly structure: string; readonly voxels: Int32Array };

/** The sampling of a .dtseries: sample i is at `start` + i · `step`. */
export interface SeriesAxis {
  /** The time of the first sample, in `unit`. */
  readonly start: number;
  /** The interval between samples, in `unit`: the TR. */
  readonly step: number;
  /** `'SECOND'`, `'HERTZ'`, `'METER'` or `'RADIAN'`. */
  readonly unit: string;
}

/** The metadata of a CIFTI file: all that its XML says. */
export interface CiftiLayout {
  /** The structures, in the order of their greyordinates. */
  readonly brainModels: readonly BrainModel[];
  /** The voxel grid of the subcortical structures. */
  readonly volume: Grid | null;
  /** The timing of a .dtseries. */
  readonly series: SeriesAxis | null;
  /** The names of the maps of a .dscalar or .dlabel. */
  readonly mapNames: readonly string[] | null;
  /** The names of the values in each map of a .dlabel. */
  readonly labelTables: readonly (readonly LabelEntry[])[] | null;
}

export type CiftiParts = Partial<CiftiLayout> & Pick<CiftiLayout, 'brainModels'> & { readonly data: MatrixLike };

export function greyordinateCount(model: BrainModel): number {
  return 'vertices' in model ? model.vertices.length : model.voxels.length / 3;
}

/** Throws unless the brain models list `columns` greyordinates, each within its surface or the volume. */
export function checkBrainModels(
  { brainModels, volume }: Pick<CiftiLayout, 'brainModels' | 'volume'>,
  columns: number,
  name: string,
): void {
  const total = sum(brainModels.map(greyordinateCount));
  if (total !== columns)
    throw new DataError(`${name} has values for ${columns} greyordinates, but its brain models list ${total}.`);
  for (const model of brainModels) {
    const [indices, bounds] =
      'vertices' in model ? [model.vertices, [model.vertexCount]] : [model.voxels, volume?.shape ?? [0]];
    const outOfBounds = indices.find((index, position) => !(index >= 0 && index < bounds[position % bounds.length]));
    if (outOfBounds !== undefined)
      throw new DataError(
        `${model.structure} of ${name} has the index ${outOfBounds}, outside its surface or volume (${bounds.join(' × ')}).`,
      );
  }
}

function copyOfIndices(indices: Int32Array): Int32Array {
  if (isList(indices)) return Int32Array.from(indices);
  throw new DataError(`A brain model needs a list of vertices or of voxels, not ${show(indices)}.`);
}

/**
 * A CIFTI-2 image in memory: samples × greyordinates, which are cortical vertices and subcortical voxels together.
 * @example
 * const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: Int32Array.of(0, 2), vertexCount: 3 }];
 * const img = new CiftiImage({ brainModels, data: [[0.5, 1.5]], mapNames: ['effect'] });
 */
export class CiftiImage implements CiftiLayout {
  /** The name of the class in a saved model. */
  static readonly savedAs: string = builtIn(this, 'CiftiImage');

  /** The values, samples × greyordinates. */
  readonly data: Matrix;
  /** The structures, in the order of the columns of `data`. */
  readonly brainModels: CiftiLayout['brainModels'];
  /** The voxel grid of the subcortical structures, if there are any. */
  readonly volume: CiftiLayout['volume'];
  /** The timing of the samples, if they are a time series. */
  readonly series: CiftiLayout['series'];
  /** The name of each sample, if they are the maps of a .dscalar or .dlabel. */
  readonly mapNames: CiftiLayout['mapNames'];
  /** For each map of a .dlabel, the names and colours of its labels. */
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

  /** Rebuilds an image from the fields that `toSaved` gave. */
  static fromSaved(fields: Record<string, unknown>): CiftiImage {
    return new CiftiImage(fields as unknown as CiftiParts);
  }

  /** The fields that a saved model stores. */
  toSaved(): Record<string, unknown> {
    return Object.fromEntries(Object.entries(this));
  }
}
