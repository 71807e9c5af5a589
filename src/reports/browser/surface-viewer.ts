import type * as NiiVue from '@niivue/niivue';
import type { SurfaceData } from './data.js';
import { find } from './dom.js';
import { canvas, commonOptions, formatReading, launch, listen, pixelOf, Scale, valuesIn, zoomed } from './stage.js';
import { decodeEmbedded, pageData } from './volumes.js';

/** The script before this one defines it. */
declare const niivue: typeof NiiVue;

const data = pageData() as SurfaceData;

/** Lit from the eye, so that what faces it has the colours of the colour bar. */
const HEADLIGHT = `#version 300 es
precision highp float;
in vec4 vClr;
in vec3 vN;
out vec4 color;
void main() {
  float facing = length(vN) > 1e-3 ? abs(normalize(vN).z) : 1.0;
  color = vec4(vClr.rgb * (0.45 + 0.55 * facing), 1.0);
}`;

/** A pointer that moves further than this, in pixels, turns the brain and reads no value. */
const MAX_CLICK_DISTANCE = 4;
const TURN_DEGREES = 15;

interface Hemisphere {
  readonly side: string;
  readonly points: Float32Array;
  readonly faces: Uint32Array;
  readonly values: Float32Array | Float64Array;
  readonly shades: Uint8Array;
}

async function loadHemisphere(embedded: SurfaceData['hemispheres'][number]): Promise<Hemisphere> {
  const [points, faces, values, shades] = await Promise.all(
    [embedded.coordinates, embedded.faces, embedded.values, embedded.shades].map(decodeEmbedded),
  );
  return {
    side: embedded.side,
    points: new Float32Array(points).map((value, index) => (index % 3 === 0 ? value + embedded.shift : value)),
    faces: new Uint32Array(faces),
    values: valuesIn(values, data),
    shades: new Uint8Array(shades),
  };
}

/** Red, green, blue and alpha for each vertex. */
function colorsOf({ values, shades }: Hemisphere, scale: Scale): Uint8Array<ArrayBuffer> {
  const colors = new Uint8Array(4 * shades.length).fill(255);
  for (const [vertex, shade] of shades.entries()) {
    const color = scale.colorOf(values[vertex]);
    for (let channel = 0; channel < 3; channel++)
      colors[4 * vertex + channel] = color === null ? 0.95 * shade : color[channel] * (data.bgOnData ? shade / 255 : 1);
  }
  return colors;
}

/** The nearest corner of the frontmost face at a point of clip space, under a 4 × 4 projection that is stored by columns. */
function vertexAt(
  { points, faces }: Hemisphere,
  projection: ArrayLike<number>,
  [x, y]: number[],
): { vertex: number; depth: number } {
  const projected = points.map((_, index) => {
    const axis = index % 3;
    let value = projection[12 + axis];
    for (let term = 0; term < 3; term++) value += projection[4 * term + axis] * points[index - axis + term];
    return value;
  });
  const area = (a: number, b: number): number =>
    (projected[3 * a] - x) * (projected[3 * b + 1] - y) - (projected[3 * b] - x) * (projected[3 * a + 1] - y);
  let front = { vertex: -1, depth: Infinity };
  for (let face = 0; face < faces.length; face += 3) {
    const corners = [faces[face], faces[face + 1], faces[face + 2]];
    const areas = corners.map((_, corner) => area(corners[(corner + 1) % 3], corners[(corner + 2) % 3]));
    const weights = areas.map((part) => part / (areas[0] + areas[1] + areas[2]));
    if (!weights.every((weight) => weight >= 0)) continue;
    const depth = weights.reduce((total, weight, corner) => total + weight * projected[3 * corners[corner] + 2], 0);
    if (depth < front.depth) front = { vertex: corners[weights.indexOf(Math.max(...weights))], depth };
  }
  return front;
}

async function start(): Promise<void> {
  const hemispheres = await Promise.all(data.hemispheres.map(loadHemisphere));
  const sides = find('#hemisphere', HTMLSelectElement);
  const views = find('#view', HTMLSelectElement);
  const reading = find('#value', HTMLElement);
  const viewer = new niivue.Niivue({
    ...commonOptions(data),
    sliceType: niivue.SLICE_TYPE.RENDER,
    show3Dcrosshair: false,
  });
  await viewer.attachToCanvas(canvas);
  const { scene } = viewer;
  const meshShaderIndex = viewer.setCustomMeshShader(HEADLIGHT);
  const shown = (): Hemisphere[] => hemispheres.filter(({ side }) => sides.value === 'both' || sides.value === side);
  const scale = new Scale(data, draw);

  function draw(): void {
    for (const mesh of viewer.meshes) mesh.unloadMesh(viewer.gl);
    viewer.meshes = shown().flatMap((hemisphere) => {
      const { points, faces, side } = hemisphere;
      const colors = colorsOf(hemisphere, scale);
      // NiiVue draws only the front of a face, and meshes differ in which side that is.
      return [faces, faces.toReversed()].map((corners) =>
        Object.assign(new niivue.NVMesh(points, corners, side, colors, 1, true, viewer.gl), { meshShaderIndex }),
      );
    });
    viewer.drawScene();
  }
  function read(event: MouseEvent): void {
    const [x, y] = pixelOf(event);
    const point = [(2 * x) / canvas.width - 1, 1 - (2 * y) / canvas.height];
    const [projection] = viewer.calculateMvpMatrix(null, [0, 0, 0, 0], scene.renderAzimuth, scene.renderElevation);
    const [{ side, values, vertex }] = shown()
      .map((hemisphere) => ({ ...hemisphere, ...vertexAt(hemisphere, projection, point) }))
      .sort((a, b) => a.depth - b.depth);
    reading.textContent = vertex < 0 ? '' : formatReading(values[vertex]);
    find('#vertex', HTMLElement).textContent = vertex < 0 ? '' : `at vertex ${vertex} of the ${side} hemisphere`;
  }
  const turn = (azimuth: number, elevation: number): void =>
    viewer.setRenderAzimuthElevation((scene.renderAzimuth + azimuth + 360) % 360, scene.renderElevation + elevation);
  function reset(): void {
    scene.volScaleMultiplier = 1;
    viewer.setRenderAzimuthElevation(data.start[0], data.start[1]);
  }

  // An angle that has no name leaves the menu blank.
  viewer.onAzimuthElevationChange = (azimuth, elevation) => (views.value = `${azimuth},${elevation}`);
  views.onchange = () => viewer.setRenderAzimuthElevation(...(views.value.split(',').map(Number) as [number, number]));
  sides.onchange = draw;
  canvas.onpointerdown = (down) => {
    canvas.onpointerup = (up) =>
      Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) <= MAX_CLICK_DISTANCE && read(up);
  };
  listen(viewer, {
    reset,
    zoom(factor) {
      scene.volScaleMultiplier = zoomed(scene.volScaleMultiplier, factor);
      viewer.drawScene();
    },
    keys: {
      ArrowLeft: () => turn(-TURN_DEGREES, 0),
      ArrowRight: () => turn(TURN_DEGREES, 0),
      ArrowUp: () => turn(0, -TURN_DEGREES),
      ArrowDown: () => turn(0, TURN_DEGREES),
    },
  });
  draw();
  reset();
}

launch(start);
