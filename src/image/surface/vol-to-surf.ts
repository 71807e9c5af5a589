import * as v from 'valibot';
import { precisionFor, roundHalfEven, type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { monitored, runOptions } from '../../core/monitor.js';
import {
  choice,
  finiteNumber,
  integerFrom,
  numberFrom,
  option,
  optional,
  resolveOptions,
  type Options,
} from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { allocateMatrix, type Matrix } from '../../linalg/matrix.js';
import { invert } from '../affine.js';
import { applyAffine, triple, type Triple } from '../grid.js';
import { loadMask, moveMask } from '../mask.js';
import { anyImageSchema, openSeries, volumeSpaceOf } from '../open.js';
import type { Images } from '../image-types.js';
import { loadSurfMesh } from './load-surface.js';
import type { MeshParts } from './mesh.js';
import { samplePoints } from './sample-points.js';

const projectionOptions = {
  /** How far from a vertex `'line'` and `'ball'` reach, in millimetres. */
  radius: option(numberFrom(0), 3, 'a distance in millimetres'),
  /** The mean of interpolated samples; or, for an atlas, the most frequent of their nearest voxels' values. */
  interpolation: choice(['linear', 'nearest_most_frequent'], 'linear'),
  /** Sample along the normal, in a ball, or between two surfaces. `'auto'` is `'depth'` with `innerMesh`, else `'line'`. */
  kind: choice(['auto', 'line', 'ball', 'depth'], 'auto'),
  /** For each vertex. By default 10, or 20 in a ball. */
  nSamples: optional(v.pipe(integerFrom(1), v.maxValue(200)), 'a whole number from 1 to 200'),
  /** Samples outside it are left out. */
  maskImg: optional(anyImageSchema, 'a mask'),
  /** The white surface, when the mesh is the pial one. */
  innerMesh: optional(
    v.union([v.string(), v.custom<MeshParts>((value) => typeof value === 'object')]),
    'a mesh or its path',
  ),
  /** Where to sample, inwards from the mesh: in shares of the way to `innerMesh`, or of `radius`. */
  depth: optional<readonly number[]>(v.pipe(v.array(finiteNumber), v.nonEmpty()), 'a list of numbers'),
  ...runOptions,
};

/** The sample points of all vertices: for each, a voxel and how far past it the point lies on each axis. */
interface Probes {
  readonly starts: number[];
  readonly voxels: number[];
  readonly fractions: number[];
}

function meanOfSamples(
  frame: NumericArray,
  { starts, voxels, fractions }: Probes,
  [dx, dy, dz]: Triple,
  vertex: number,
): number {
  let total = 0;
  let count = 0;
  for (let probe = starts[vertex]; probe < starts[vertex + 1]; probe++) {
    const x = fractions[3 * probe];
    const y = fractions[3 * probe + 1];
    const z = fractions[3 * probe + 2];
    let value = 0;
    for (let corner = 0; corner < 4; corner++) {
      const voxel = voxels[probe] + (corner & 1) * dy + (corner >> 1) * dz;
      value += (corner & 1 ? y : 1 - y) * (corner >> 1 ? z : 1 - z) * ((1 - x) * frame[voxel] + x * frame[voxel + dx]);
    }
    if (Number.isNaN(value)) continue;
    total += value;
    count++;
  }
  return total / count;
}

/** The smallest of the most frequent values. */
function modeOfSamples(frame: NumericArray, { starts, voxels }: Probes, _: Triple, vertex: number): number {
  const values = Float64Array.from(voxels.slice(starts[vertex], starts[vertex + 1]), (voxel) => frame[voxel]).sort();
  let mode = NaN;
  let longest = 0;
  for (let start = 0, end = 1; start < values.length; start = end++) {
    while (values[end] === values[start]) end++;
    if (end - start > longest) {
      mode = values[start];
      longest = end - start;
    }
  }
  return mode;
}

/** Projects volumes onto one hemisphere's mesh: vertices × samples. A vertex with no sample in the image is NaN. */
export async function volToSurf(
  img: Images,
  surfMesh: string | MeshParts,
  options: Options<typeof projectionOptions> = {},
): Promise<Matrix> {
  const settings = resolveOptions('volToSurf', projectionOptions, options);
  return monitored(settings, async (monitor) => {
    const series = await openSeries(img);
    const { shape, affine } = volumeSpaceOf(series, 'volToSurf').grid;
    const mesh = await loadSurfMesh(surfMesh);
    const pointsOf = samplePoints(
      mesh,
      settings.innerMesh === null ? null : await loadSurfMesh(settings.innerMesh),
      settings,
    );
    const inside = settings.maskImg && moveMask(await loadMask(settings.maskImg, monitor), series).frame;
    const toVoxels = invert(affine);
    const isLinear = settings.interpolation === 'linear';
    const vertices = mesh.coordinates.rows;
    const voxelAt = ([x, y, z]: Triple): number => x + shape[0] * (y + shape[1] * z);

    const probes: Probes = { starts: [0], voxels: [], fractions: [] };
    for (let vertex = 0; vertex < vertices; vertex++) {
      for (const point of pointsOf(vertex)) {
        const position = applyAffine(toVoxels, point);
        const home = triple((axis) => (isLinear ? Math.floor : roundHalfEven)(position[axis]));
        if (home.some((index, axis) => index < 0 || index >= shape[axis]) || inside?.[voxelAt(home)] === 0) continue;
        // Past the centre of the last voxel, the last two are extrapolated.
        const base = isLinear ? triple((axis) => Math.min(home[axis], Math.max(0, shape[axis] - 2))) : home;
        probes.voxels.push(voxelAt(base));
        probes.fractions.push(...triple((axis) => position[axis] - base[axis]));
      }
      probes.starts.push(probes.voxels.length);
    }
    const missed = probes.starts.filter((start, vertex) => start === probes.starts[vertex + 1]).length;
    if (missed === vertices)
      throw new DataError(
        `The mesh does not overlap ${series.name}, which has ${series.space.describe()}. Check that both are in one space.`,
      );
    if (missed > 0)
      warn(
        'VOXLEARN_NON_FINITE',
        `${missed} of ${vertices} vertices have no sample inside ${series.name} or its mask, and are NaN.`,
      );

    const strides = triple((axis) => (shape[axis] === 1 ? 0 : voxelAt(triple((other) => Number(other === axis)))));
    const texture = allocateMatrix(vertices, series.length, precisionFor(series.dtype));
    const valueAt = isLinear ? meanOfSamples : modeOfSamples;
    for await (const [place, frame] of series.volumes()) {
      for (let vertex = 0; vertex < vertices; vertex++)
        texture.data[vertex * series.length + place] = valueAt(frame, probes, strides, vertex);
      await monitor.report('projecting', place + 1, series.length);
    }
    return texture;
  });
}
