import type * as NiiVue from '@niivue/niivue';
import type { ViewerData } from './data.js';
import { find } from './dom.js';
import { onTypedPoint, pageData, showColorbar, showPoint, decodeEmbedded, voxelAt, formatValue } from './volumes.js';

/** The script before this one defines it. */
declare const niivue: typeof NiiVue;

const data = pageData() as ViewerData;
const canvas = find('#brain', HTMLCanvasElement);
const input = (name: string): HTMLInputElement => find(`#${name}`, HTMLInputElement);

/** NiiVue gives the shades below this one the same colour, and 0 is transparent. */
const FIRST_SHADE = 3;
let { threshold } = data;

/** NiiVue is given shades and not values, so that thresholds and colours are exactly those of the figures. */
function shadeOf(value: number): number {
  if (!(Math.abs(value) >= threshold) || value === 0) return 0;
  const fraction = Math.min(1, Math.max(0, (value - data.low) / (data.high - data.low)));
  return FIRST_SHADE + Math.round(fraction * (255 - FIRST_SHADE));
}

const colorOfShade = (shade: number): readonly number[] =>
  data.colors[Math.round((Math.max(0, shade - FIRST_SHADE) / (255 - FIRST_SHADE)) * (data.colors.length - 1))];

function createViewer(): NiiVue.Niivue {
  const [background, foreground] = data.isDark ? [0, 1] : [1, 0.1];
  const viewer = new niivue.Niivue({
    backColor: [background, background, background, 1],
    fontColor: [foreground, foreground, foreground, 1],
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
    dragAndDropEnabled: false,
    dragMode: niivue.DRAG_MODE.pan,
    loadingText: '',
    logLevel: 'error',
  });
  const shades = Array.from({ length: 256 }, (_, shade) => shade);
  const [R, G, B] = [0, 1, 2].map((channel) => shades.map((shade) => colorOfShade(shade)[channel]));
  viewer.addColormap('map', { R, G, B, A: shades.map((shade) => (shade === 0 ? 0 : 255)), I: shades });
  const greys = shades.with(0, 255 * background);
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
  const values = new Float32Array(bytes);
  await viewer.attachToCanvas(canvas, false);
  const overlay = await loadBytes(await new Blob([header, Uint8Array.from(values, shadeOf)]).arrayBuffer(), 'map');
  overlay.opacity = data.opacity;
  viewer.addVolume(await loadBytes(anatomy, 'anatomy'));
  viewer.addVolume(overlay);

  function report(point: readonly number[]): void {
    const voxel = voxelAt(data.map, point);
    showPoint(point);
    find('#value', HTMLElement).textContent = voxel < 0 ? 'outside the map' : formatValue(values[voxel]);
  }
  function go(point: readonly number[]): boolean {
    const position = viewer.mm2frac([point[0], point[1], point[2]]);
    if (![...position].every((fraction) => fraction >= 0 && fraction <= 1)) return false;
    viewer.scene.crosshairPos = position;
    viewer.drawScene();
    report(point);
    return true;
  }
  const drawColorbar = (): void =>
    showColorbar(data.low, data.high, (value) => (shadeOf(value) ? colorOfShade(shadeOf(value)) : null));

  viewer.onLocationChange = (location) => report([...(location as NiiVue.NiiVueLocation).mm].slice(0, 3));
  onTypedPoint(go);
  for (const [changed, linked] of [
    ['threshold', 'slider'],
    ['slider', 'threshold'],
  ]) {
    input(changed).oninput = () => {
      threshold = Math.fround(Math.abs(input(changed).valueAsNumber || 0));
      input(linked).value = String(Number(threshold.toPrecision(3)));
      overlay.img?.set(Uint8Array.from(values, shadeOf));
      viewer.updateGLVolume();
      drawColorbar();
    };
  }
  input('opacity').oninput = () => viewer.setOpacity(1, input('opacity').valueAsNumber);
  const views = find('#view', HTMLSelectElement);
  views.onchange = () => viewer.setSliceType(niivue.SLICE_TYPE[views.value as keyof typeof NiiVue.SLICE_TYPE]);
  drawColorbar();
  if (!go(data.start)) report(data.start);
}

if (document.createElement('canvas').getContext('webgl2') === null) {
  find('#live', HTMLElement).hidden = true;
  find('#still', HTMLElement).hidden = false;
} else {
  void start().then(() => document.body.classList.add('ready'));
}
