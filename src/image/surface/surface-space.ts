import {
  ARRAY_TYPES,
  dtypeOf,
  indicesWhere,
  isFloatArray,
  sum,
  type FloatArray,
  type NumericArray,
} from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { show } from '../../core/wording.js';
import { allocateMatrix, type MatrixData } from '../../linalg/matrix.js';
import { copyTransposed } from '../../linalg/rearrange.js';
import type { Neighbourhood } from '../components.js';
import type { LabelEntry } from '../label-table.js';
import type { Fwhm, Smoother } from '../smoothing.js';
import type { PartInMemory, Space } from '../space.js';
import { meshSmoother } from './mesh-smoothing.js';
import { adjacencyOf, type Mesh } from './mesh.js';
import { entriesOf, mapSides, SurfaceImage, type Hemispheres, type SurfaceHeader } from './surface-image.js';

/** Frames are transposed out of vertices × samples this many at a time, so that each cache line is read once. */
const FRAMES_PER_BLOCK = 16;

/**
 * One lookup table for both hemispheres. A label that they name differently is one region to a masker, and gets both
 * names.
 */
function mergeTables(tables: (readonly LabelEntry[])[]): LabelEntry[] | null {
  const merged = new Map<number, LabelEntry>();
  for (const entry of tables.flat()) {
    const known = merged.get(entry.index);
    merged.set(
      entry.index,
      known === undefined || known.name === entry.name ? entry : { ...known, name: `${known.name} + ${entry.name}` },
    );
  }
  return merged.size === 0 ? null : [...merged.values()];
}

/** What a surface image says beside its mesh, its values and its labels. */
type Description = Partial<Pick<SurfaceImage, 'header' | 'mapNames' | 'anatomy'>>;

/** The vertices of the left hemisphere, then those of the right. */
export class SurfaceSpace implements Space {
  readonly unit = 'vertices';
  readonly size: number;

  constructor(
    readonly mesh: Hemispheres<Mesh>,
    private readonly labels: SurfaceImage['labels'] = {},
    readonly labelTable = mergeTables(Object.values(labels)),
    private readonly description: Description = {},
  ) {
    this.size = sum(Object.values(mesh).map(({ coordinates }) => coordinates.rows));
  }

  get header(): SurfaceHeader {
    return this.description.header ?? {};
  }

  /** The same space, with another TR and statistic. */
  withHeader(header: SurfaceHeader): SurfaceSpace {
    return new SurfaceSpace(this.mesh, this.labels, this.labelTable, { ...this.description, header });
  }

  /** The same space, with the names of the maps at these indices only. */
  ofMaps(indices: Int32Array): SurfaceSpace {
    const mapNames = mapSides(this.description.mapNames ?? {}, (names) =>
      indices.every((index) => index < names.length) ? Array.from(indices, (index) => names[index]) : [],
    );
    return new SurfaceSpace(this.mesh, this.labels, this.labelTable, { ...this.description, mapNames });
  }

  describe(): string {
    return `a mesh of ${entriesOf(this.mesh)
      .map(([side, { coordinates }]) => `${coordinates.rows} ${side}`)
      .join(' and ')} vertices`;
  }

  identity(): unknown {
    return this.mesh;
  }

  /** Only the numbers of vertices count, so that the pial, white and inflated forms of a mesh are one space. */
  equals(other: Space): boolean {
    return other instanceof SurfaceSpace && other.describe() === this.describe();
  }

  anonymous(): SurfaceSpace {
    return new SurfaceSpace(this.mesh, {}, null, { anatomy: this.description.anatomy });
  }

  elementsOf(frame: ArrayLike<number>): Int32Array {
    return indicesWhere(this.size, (vertex) => frame[vertex] !== 0);
  }

  neighbourhood(): Neighbourhood {
    const { starts, vertices } = adjacencyOf(Object.values(this.mesh));
    const maxNeighbours = starts.reduce((best, end, vertex) => Math.max(best, end - (starts[vertex - 1] ?? 0)), 0);
    const find = (vertex: number, found: Int32Array): number => {
      found.set(vertices.subarray(starts[vertex], starts[vertex + 1]));
      return starts[vertex + 1] - starts[vertex];
    };
    return { maxNeighbours, find };
  }

  smoother(fwhm: Fwhm): Smoother | null {
    if (typeof fwhm !== 'number' && fwhm !== null)
      throw new OptionError(`The smoothing is ${show(fwhm)}, but on a surface it must be one width in millimetres.`);
    return fwhm ? meshSmoother(Object.values(this.mesh), fwhm) : null;
  }

  resamplerFrom(): null {
    return null;
  }

  toImage(values: NumericArray, frames: number | null): SurfaceImage {
    const samples = {
      rows: frames ?? 1,
      columns: this.size,
      data: isFloatArray(values) ? values : Float64Array.from(values),
    };
    let first = 0;
    const data = mapSides(this.mesh, ({ coordinates: { rows: vertices } }) => {
      const side = allocateMatrix(vertices, samples.rows, dtypeOf(samples.data));
      copyTransposed(samples, { firstColumn: first, columns: vertices }, side.data, samples.rows);
      first += vertices;
      return side;
    });
    const named = entriesOf(this.description.mapNames ?? {}).filter(([, names]) => names.length === samples.rows);
    const mapNames = Object.fromEntries(named);
    return new SurfaceImage({ ...this.description, mesh: this.mesh, data, labels: this.labels, mapNames });
  }
}

function* framesOf(
  sides: MatrixData[],
  size: number,
  precision: 'float32' | 'float64',
  indices: Int32Array,
): Generator<FloatArray> {
  const block = new ARRAY_TYPES[precision](size * Math.min(FRAMES_PER_BLOCK, sides[0].columns));
  let firstColumn = -Infinity;
  for (const sample of indices) {
    if (sample >= firstColumn + FRAMES_PER_BLOCK) {
      firstColumn = sample;
      const columns = Math.min(FRAMES_PER_BLOCK, sides[0].columns - sample);
      let firstVertex = 0;
      for (const side of sides) {
        copyTransposed(side, { firstColumn, columns }, block.subarray(firstVertex), size);
        firstVertex += side.rows;
      }
    }
    yield block.subarray((sample - firstColumn) * size, (sample - firstColumn + 1) * size);
  }
}

export function surfacePart(image: SurfaceImage, name: string): PartInMemory {
  const sides = Object.values(image.data);
  // An atlas's file may list the other hemisphere's regions too.
  const used = mapSides(image.labels, (table, side) => {
    const values = new Set(image.data[side]?.data);
    return table.filter(({ index }) => values.has(index));
  });
  const { header, mapNames, anatomy } = image;
  const space = new SurfaceSpace(image.mesh, image.labels, mergeTables(Object.values(used)), {
    header,
    mapNames,
    anatomy,
  });
  const dtype = sides.every(({ data }) => data instanceof Float32Array) ? 'float32' : 'float64';
  const [, length] = image.shape;
  return {
    name,
    space,
    dtype,
    length,
    isFlat: length === 1,
    content: sides.map(({ data }) => data),
    frames: (indices) => framesOf(sides, space.size, dtype, indices),
  };
}
