// Draws meshes through a depth buffer, without perspective, lit from near the eye.
import { dot } from '../../core/arrays.js';
import type { Triple } from '../../image/grid.js';
import { normalsOf, type Mesh } from '../../image/surface/mesh.js';
import type { Drawing } from '../drawing/layout.js';
import { extentOf } from '../drawing/numbers.js';
import { DENSITY, Raster, type Rgb } from '../drawing/raster.js';

/** The colour at a point of a face, given the face's vertices and their weights there. */
export type Paint = (vertices: Int32Array, weights: Float64Array) => Rgb;

export interface PaintedMesh {
  readonly mesh: Mesh;
  readonly paint: Paint;
  /** Along x, in millimetres. */
  readonly shift: number;
}

/** Where the eye is, in degrees: above the horizontal, and from the right ear towards the nose. */
export type Camera = readonly [elevation: number, azimuth: number];

const AMBIENT = 0.4;
/** Towards the light, as right, up and towards the eye. */
const LIGHT_DIRECTION = [-0.2, 0.3, Math.sqrt(0.87)];

/** The directions that go right, up and towards the eye. */
function axesOf([elevation, azimuth]: Camera): Triple[] {
  const rise = (elevation * Math.PI) / 180;
  const turn = (azimuth * Math.PI) / 180;
  return [
    [-Math.sin(turn), Math.cos(turn), 0],
    [-Math.sin(rise) * Math.cos(turn), -Math.sin(rise) * Math.sin(turn), Math.cos(rise)],
    [Math.cos(rise) * Math.cos(turn), Math.cos(rise) * Math.sin(turn), Math.sin(rise)],
  ];
}

interface Projected extends PaintedMesh {
  /** Each vertex's place to the right, up and towards the eye. */
  readonly places: Float64Array[];
  readonly light: Float64Array;
}

const normals = new WeakMap<Mesh, Triple[]>();

function project(painted: PaintedMesh, axes: Triple[]): Projected {
  const { mesh, shift } = painted;
  const { rows, data } = mesh.coordinates;
  const places = axes.map(([x, y, z]) =>
    new Float64Array(rows).map((_, at) => x * (data[3 * at] + shift) + y * data[3 * at + 1] + z * data[3 * at + 2]),
  );
  const towardsLight = [0, 1, 2].map((axis) =>
    dot(
      LIGHT_DIRECTION,
      axes.map((own) => own[axis]),
    ),
  );
  const own = normals.get(mesh) ?? normalsOf(mesh);
  normals.set(mesh, own);
  // Either side of a face may be its outside.
  const light = Float64Array.from(own, (normal) => AMBIENT + (1 - AMBIENT) * Math.abs(dot(normal, towardsLight)));
  return { ...painted, places, light };
}

function fill(raster: Raster, depths: Float32Array, { mesh, paint, places: [x, y, z], light }: Projected): void {
  const faces = mesh.faces.data;
  const vertices = new Int32Array(3);
  const weights = new Float64Array(3);
  for (let corner = 0; corner < faces.length; corner += 3) {
    const a = (vertices[0] = faces[corner]);
    const b = (vertices[1] = faces[corner + 1]);
    const c = (vertices[2] = faces[corner + 2]);
    const area = (x[b] - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (y[b] - y[a]);
    if (area === 0) continue;
    const left = Math.ceil(Math.min(x[a], x[b], x[c]));
    const right = Math.max(x[a], x[b], x[c]);
    for (let row = Math.ceil(Math.min(y[a], y[b], y[c])); row <= Math.max(y[a], y[b], y[c]); row++) {
      for (let column = left; column <= right; column++) {
        weights[1] = ((column - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (row - y[a])) / area;
        weights[2] = ((x[b] - x[a]) * (row - y[a]) - (column - x[a]) * (y[b] - y[a])) / area;
        weights[0] = 1 - weights[1] - weights[2];
        if (Math.min(weights[0], weights[1], weights[2]) < -1e-9) continue;
        const pixel = row * raster.width + column;
        const depth = weights[0] * z[a] + weights[1] * z[b] + weights[2] * z[c];
        if (depth <= depths[pixel]) continue;
        depths[pixel] = depth;
        const brightness = weights[0] * light[a] + weights[1] * light[b] + weights[2] * light[c];
        raster.paint(pixel, paint(vertices, weights), 1, brightness);
      }
    }
  }
}

/** `scale` is in pixels to the millimetre. */
export function render(meshes: readonly PaintedMesh[], camera: Camera, scale: number): Drawing {
  const parts = meshes.map((mesh) => project(mesh, axesOf(camera)));
  const [[left, right], [bottom, top]] = [0, 1].map(
    (axis) => extentOf(parts.flatMap(({ places }) => extentOf(places[axis]) ?? [])) ?? [0, 0],
  );
  const perMillimetre = scale * DENSITY;
  const raster = new Raster(
    Math.ceil((right - left) * perMillimetre) + 3,
    Math.ceil((top - bottom) * perMillimetre) + 3,
  );
  const depths = new Float32Array(raster.width * raster.height).fill(-Infinity);
  for (const part of parts) {
    const [x, y, z] = part.places;
    const places = [x.map((at) => 1 + (at - left) * perMillimetre), y.map((at) => 1 + (top - at) * perMillimetre), z];
    fill(raster, depths, { ...part, places });
  }
  const width = raster.width / DENSITY;
  const height = raster.height / DENSITY;
  return { width, height, body: raster.toImage(width, height) };
}
