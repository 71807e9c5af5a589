import { dtypeOf, indicesWhere, type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { showList } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { isDeepEqual } from '../../platform/values.js';
import { sameGrid } from '../grid.js';
import { nearestResampler, type Resampler, type Resampling } from '../resampling.js';
import type { Fwhm } from '../smoothing.js';
import type { PartInMemory, Space } from '../space.js';
import { CiftiImage, columnCount, greyordinateCount, type CiftiLayout } from './cifti-image.js';

const NO_MESH = 'CIFTI files hold no mesh, so their vertices have no known neighbours';

/** The greyordinates of a CIFTI file, one brain model after another, or its parcels. */
export class CiftiSpace implements Space {
  readonly unit: 'greyordinates' | 'parcels';
  readonly size: number;
  readonly labelTable: Space['labelTable'];
  /** The name of each parcel; `null` for greyordinates. */
  readonly parcelNames: string[] | null;

  constructor(readonly layout: CiftiLayout) {
    this.unit = layout.parcels === null ? 'greyordinates' : 'parcels';
    this.size = columnCount(layout);
    this.parcelNames = layout.parcels?.map(({ name }) => name) ?? null;
    this.labelTable = layout.labelTables?.[0] ?? null;
  }

  describe(): string {
    if (this.parcelNames !== null) return `${this.size} CIFTI parcels (${showList(this.parcelNames, 4)})`;
    const meshes = new Set(
      this.layout.brainModels.flatMap((model) => ('vertices' in model ? [model.vertexCount] : [])),
    );
    const surfaces = meshes.size > 0 ? [`surfaces of ${[...meshes].join(' and ')} vertices`] : [];
    const volume = this.layout.volume ? [`a volume of ${this.layout.volume.shape.join(' × ')}`] : [];
    return `${this.size} CIFTI greyordinates on ${[...surfaces, ...volume].join(' and ')}`;
  }

  identity(): unknown {
    return this.parcelNames ?? [this.layout.brainModels, this.layout.volume];
  }

  /** Parcels count by their names and order alone, since each subject may have borders of their own. */
  equals(other: Space): boolean {
    if (this.parcelNames !== null)
      return other instanceof CiftiSpace && isDeepEqual(this.parcelNames, other.parcelNames);
    return (
      other instanceof CiftiSpace &&
      this.#isCompatible(other) &&
      isDeepEqual(this.layout.brainModels, other.layout.brainModels)
    );
  }

  anonymous(): CiftiSpace {
    return new CiftiSpace({ ...this.layout, mapNames: null, labelTables: null, rowParcels: null });
  }

  /** The same space, with the names and label tables of the maps at these indices only. */
  ofMaps(indices: Int32Array): CiftiSpace {
    const pick = <Item>(items: readonly Item[] | null): Item[] | null =>
      items && indices.every((index) => index < items.length) ? Array.from(indices, (index) => items[index]) : null;
    return new CiftiSpace({
      ...this.layout,
      mapNames: pick(this.layout.mapNames),
      labelTables: pick(this.layout.labelTables),
      rowParcels: pick(this.layout.rowParcels),
    });
  }

  elementsOf(frame: ArrayLike<number>): Int32Array {
    return indicesWhere(this.size, (element) => frame[element] !== 0);
  }

  neighbourhood(): never {
    throw new DataError(`${NO_MESH}. Find clusters on a SurfaceImage.`);
  }

  smoother(fwhm: Fwhm): null {
    if (fwhm)
      throw new DataError(
        `${NO_MESH}. Leave the smoothing out, or smooth the file first, as with wb_command -cifti-smoothing.`,
      );
    return null;
  }

  /**
   * Matches greyordinates by structure and vertex or voxel, not by position: an atlas often includes the medial wall,
   * and a time series the subcortex.
   */
  resamplerFrom(source: Space, resampling: Resampling): Resampler | null {
    if (!(source instanceof CiftiSpace && this.#isCompatible(source))) return null;
    const indices = new Map(source.#keys().map((key, index) => [key, index]));
    return nearestResampler(
      Int32Array.from(this.#keys(), (key) => indices.get(key) ?? -1),
      resampling,
    );
  }

  toImage(values: NumericArray, frames: number | null): CiftiImage {
    const data = new Matrix(frames ?? 1, this.size, values);
    const { mapNames, labelTables, rowParcels } = this.layout;
    const named = mapNames?.length === data.rows ? { mapNames, labelTables } : { mapNames: null, labelTables: null };
    return new CiftiImage({
      ...this.layout,
      ...named,
      rowParcels: rowParcels?.length === data.rows ? rowParcels : null,
      data,
    });
  }

  /** One text per greyordinate that identifies it across files: its structure and vertex, or its voxel. */
  #keys(): string[] {
    return this.layout.brainModels.flatMap((model) =>
      Array.from({ length: greyordinateCount(model) }, (_, index) =>
        'vertices' in model
          ? `${model.structure} ${model.vertices[index]}`
          : model.voxels.subarray(3 * index, 3 * index + 3).join(),
      ),
    );
  }

  /** Whether both spaces are dense, the structures that they share on the same meshes, and their voxels on one grid. */
  #isCompatible({ layout: other }: CiftiSpace): boolean {
    const { brainModels, parcels, volume } = this.layout;
    if (parcels !== null || other.parcels !== null) return false;
    const sameMeshes = brainModels.every((model) =>
      other.brainModels.every(
        (candidate) =>
          !('vertices' in model && 'vertices' in candidate) ||
          model.structure !== candidate.structure ||
          model.vertexCount === candidate.vertexCount,
      ),
    );
    return sameMeshes && (volume === null || other.volume === null || sameGrid(volume, other.volume));
  }
}

export function ciftiPart({ data, ...layout }: CiftiLayout & { data: Matrix }, name: string): PartInMemory {
  const frames = (indices: Int32Array): NumericArray[] => Array.from(indices, (row) => rowOf(data, row));
  return {
    name,
    space: new CiftiSpace(layout),
    dtype: dtypeOf(data.data),
    length: data.rows,
    isFlat: data.rows === 1,
    content: [data.data],
    frames,
  };
}
