import type * as NiiVue from '@niivue/niivue';
import type { ViewerData } from './data.js';
import { find } from './dom.js';
import {
  canvas,
  commonOptions,
  formatReading,
  input,
  launch,
  listen,
  pixelOf,
  Scale,
  valuesIn,
  zoomed,
} from './stage.js';
import { decodeEmbedded, onTypedPoint, pageData, showPoint, stepAlong, voxelAt } from './volumes.js';

/** The script before this one defines it. */
declare const niivue: typeof NiiVue;

const data = pageData() as ViewerData;

/** NiiVue gives the shades below this one the same colour, and 0 is transparent. */
const FIRST_SHADE = 3;

const colorOfShade = (shade: number): readonly number[] =>
  data.colors[Math.round((Math.max(0, shade - FIRST_SHADE) / (255 - FIRST_SHADE)) * (data.colors.length - 1))];

function createViewer(): NiiVue.Niivue {
  const viewer = new niivue.Niivue({
    ...commonOptions(data),
    crosshairColor: [0.1, 0.7, 0.4, 1],
    crosshairWidth: data.drawCross ? 0.4 : 0,
    crosshairWidthUnit: 'percent',
    fontMinPx: 14,
    fontSizeScaling: 0,
    isOrientationTextVisible: data.showLr,
    isRadiologicalConvention: data.radiological,
    isSliceMM: true,
    // Blending would darken the edges of a cluster into colours that stand for other values.
    isNearestInterpolation: true,
    tileMargin: 16,
    isAlphaClipDark: true,
    multiplanarShowRender: niivue.SHOW_RENDER.NEVER,
    dragMode: niivue.DRAG_MODE.pan,
  });
  const shades = Array.from({ length: 256 }, (_, shade) => shade);
  const [R, G, B] = [0, 1, 2].map((channel) => shades.map((shade) => colorOfShade(shade)[channel]));
  viewer.addColormap('map', { R, G, B, A: shades.map((shade) => (shade === 0 ? 0 : 255)), I: shades });
  const greys = shades.with(0, data.isDark ? 0 : 255);
  viewer.addColormap('anatomy', { R: greys, G: greys, B: greys, A: shades.map((shade) => shade && 96), I: shades });
  return viewer;
}

async function loadBytes(buffer: ArrayBuffer, colormap: string): Promise<NiiVue.NVImage> {
  const image = await niivue.NVImage.loadFromUrl({ url: buffer, name: `${colormap}.nii`, colormap });
  return Object.assign(image, { cal_min: 0, cal_max: 255 });
}

async function start(): Promise<void> {
  const [anatomy, header, bytes] = await Promise.all([data.anatomy, data.header, data.map.data].map(decodeEmbedded));
  const viewer = createViewer();
  const values = valuesIn(bytes, data);
  const scale = new Scale(data, () => {
    overlay.img?.set(shades());
    viewer.updateGLVolume();
  });
  // NiiVue is given shades and not values, so that thresholds and colours are exactly those of the figures.
  const shades = (): Uint8Array<ArrayBuffer> =>
    Uint8Array.from(values, (value) => {
      const fraction = scale.fractionOf(value);
      return fraction === null ? 0 : FIRST_SHADE + Math.round(fraction * (255 - FIRST_SHADE));
    });
  await viewer.attachToCanvas(canvas, false);
  const overlay = await loadBytes(await new Blob([header, shades()]).arrayBuffer(), 'map');
  overlay.opacity = data.opacity;
  viewer.addVolume(await loadBytes(anatomy, 'anatomy'));
  viewer.addVolume(overlay);
  const { scene } = viewer;
  const { renderAzimuth, renderElevation } = scene;
  let cross = data.start;

  function report(point: readonly number[]): void {
    const voxel = voxelAt(data.map, point);
    cross = point;
    showPoint(point);
    find('#value', HTMLElement).textContent = voxel < 0 ? 'outside the map' : formatReading(values[voxel]);
  }
  function go(point: readonly number[]): boolean {
    const position = viewer.mm2frac([point[0], point[1], point[2]]);
    if (![...position].every((fraction) => fraction >= 0 && fraction <= 1)) return false;
    scene.crosshairPos = position;
    viewer.drawScene();
    report(point);
    return true;
  }
  /** By one voxel of the map. */
  const step = (axis: number, direction: number): boolean =>
    go(cross.with(axis, cross[axis] + direction * stepAlong(data.map, axis)));
  function reset(): void {
    Object.assign(scene, { pan2Dxyzmm: [0, 0, 0, 1], renderAzimuth, renderElevation, volScaleMultiplier: 1 });
    if (!go(data.start)) report(data.start);
  }

  viewer.onLocationChange = (location) => report([...(location as NiiVue.NiiVueLocation).mm].slice(0, 3));
  onTypedPoint(go);
  input('opacity').oninput = () => viewer.setOpacity(1, input('opacity').valueAsNumber);
  const views = find('#view', HTMLSelectElement);
  views.onchange = () => viewer.setSliceType(niivue.SLICE_TYPE[views.value as keyof typeof NiiVue.SLICE_TYPE]);
  // An image of one slice has one cut worth showing.
  const flatAxis = [0, 1, 2].findLast((axis) =>
    data.map.shape.some(
      (length, index) => length === 1 && Math.abs(data.map.affine[axis][index]) === stepAlong(data.map, axis),
    ),
  );
  if (flatAxis !== undefined) {
    views.value = ['SAGITTAL', 'CORONAL', 'AXIAL'][flatAxis];
    views.dispatchEvent(new Event('change'));
  }
  const rightwards = data.radiological ? -1 : 1;
  listen(viewer, {
    reset,
    zoom(factor) {
      const [x, y, z, before] = scene.pan2Dxyzmm;
      const zoom = zoomed(before, factor);
      // NiiVue magnifies about the origin, so this pan keeps the cross where it is.
      const pan = [x, y, z].map((offset, axis) => offset + (before - zoom) * cross[axis]);
      Object.assign(scene, { pan2Dxyzmm: [...pan, zoom], volScaleMultiplier: zoom });
      viewer.drawScene();
    },
    wheel(event, direction) {
      const tile = viewer.tileIndex(...pixelOf(event));
      const { SAGITTAL, CORONAL, AXIAL, RENDER } = niivue.SLICE_TYPE;
      const kind = tile < 0 ? viewer.opts.sliceType : viewer.screenSlices[tile].axCorSag;
      const axis = [SAGITTAL, CORONAL, AXIAL].indexOf(kind);
      if (axis >= 0) step(axis, direction);
      return kind !== RENDER;
    },
    keys: {
      ArrowLeft: () => step(0, -rightwards),
      ArrowRight: () => step(0, rightwards),
      ArrowDown: () => step(1, -1),
      ArrowUp: () => step(1, 1),
      PageDown: () => step(2, -1),
      PageUp: () => step(2, 1),
    },
  });
  reset();
}

launch(start);
