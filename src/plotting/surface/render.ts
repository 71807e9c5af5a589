// Rasterises meshes with a z-buffer, in orthographic projection, lit from near the camera.
import { dot } from '../../core/arrays.js';
import type { Triple } from '../../image/grid.js';
import { normalsOf, type Mesh } from '../../image/surface/mesh.js';
import type { Drawing } from '../drawing/layout.js';
import { extentOf } from '../drawing/numbers.js';
import { DENSITY, Raster, type Rgb } from '../drawing/raster.js';

/** The colour at a point of a face, given the face's three vertices and the point's barycentric weights. */
export type Shader = (vertices: Int32Array, weights: Float64Array) => Rgb;

export interface ShadedMesh {
  readonly mesh: Mesh;
  readonly shader: Shader;
  /** How far to move the mesh along x, in millimetres. */
  readonly shift: number;
}

/** The direction of the camera in degrees: above the horizontal, and from the right ear towards the nose. */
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

interface Projected extends ShadedMesh {
  /** The vertices in camera coordinates: to the right, up and towards the camera. */
  readonly positions: Float64Array[];
  readonly light: Float64Array;
}

const normals = new WeakMap<Mesh, Triple[]>();

function project(shaded: ShadedMesh, axes: Triple[]): Projected {
  const { mesh, shift } = shaded;
  const { rows, data } = mesh.coordinates;
  const positions = axes.map(([x, y, z]) =>
    new Float64Array(rows).map(
      (_, vertex) => x * (data[3 * vertex] + shift) + y * data[3 * vertex + 1] + z * data[3 * vertex + 2],
    ),
  );
  const towardsLight = [0, 1, 2].map((axis) =>
    dot(
      LIGHT_DIRECTION,
      axes.map((direction) => direction[axis]),
    ),
  );
  const vertexNormals = normals.get(mesh) ?? normalsOf(mesh);
  normals.set(mesh, vertexNormals);
  // Either side of a face may be its outside.
  const light = Float64Array.from(
    vertexNormals,
    (normal) => AMBIENT + (1 - AMBIENT) * Math.abs(dot(normal, towardsLight)),
  );
  return { ...shaded, positions, light };
}

function rasterise(
  raster: Raster,
  depths: Float32Array,
  { mesh, shader, positions: [x, y, z], light }: Projected,
): void {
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
        raster.setPixel(pixel, shader(vertices, weights), 1, brightness);
      }
    }
  }
}

/** `scale` is in pixels to the millimetre. */
export function render(meshes: readonly ShadedMesh[], camera: Camera, scale: number): Drawing {
  const parts = meshes.map((mesh) => project(mesh, axesOf(camera)));
  const [[left, right], [bottom, top]] = [0, 1].map(
    (axis) => extentOf(parts.flatMap(({ positions }) => extentOf(positions[axis]) ?? [])) ?? [0, 0],
  );
  const perMillimetre = scale * DENSITY;
  const raster = new Raster(
    Math.ceil((right - left) * perMillimetre) + 3,
    Math.ceil((top - bottom) * perMillimetre) + 3,
  );
  const depths = new Float32Array(raster.width * raster.height).fill(-Infinity);
  for (const part of parts) {
    const [x, y, z] = part.positions;
    const positions = [
      x.map((position) => 1 + (position - left) * perMillimetre),
      y.map((position) => 1 + (top - position) * perMillimetre),
      z,
    ];
    rasterise(raster, depths, { ...part, positions });
  }
  const width = raster.width / DENSITY;
  const height = raster.height / DENSITY;
  return { width, height, body: raster.toImage(width, height) };
}
