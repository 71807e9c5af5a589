// Figures of cuts through a volume.
import { monitored, type Monitor } from '../../core/monitor.js';
import { resolveOptions, withDefault, type Options, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { triple, type Triple } from '../../image/grid.js';
import type { Image } from '../../image/nifti-image.js';
import { colorbarOptions, ColorScale, limitOptions, symmetricOption, thresholdOption } from '../drawing/color-scale.js';
import { cmapOption } from '../drawing/colors.js';
import { colorbar } from '../drawing/keys.js';
import type { Drawing, Theme } from '../drawing/layout.js';
import { clamp } from '../drawing/numbers.js';
import { delivered } from '../figure.js';
import {
  anatomyLayer,
  anatomyOf,
  anatomyOptions,
  loadAnatomy,
  noiseFloor,
  shareInTemplate,
  supportLayer,
  template,
  themeFor,
} from './anatomy.js';
import { BrainFigure, brainOptions, interpolationOption, opacityOption } from './brain-figure.js';
import { cutOptions, cutViews, type CutFinder } from './cut-views.js';
import { evenCuts, focusOf, layersOf, peakCuts } from './find-cuts.js';
import { crossLayer, mapLayer } from './layers.js';
import type { PanelLayer } from './panel.js';
import { boundsOf, fieldOfView, joinBounds, keeping, loadVolume, type Bounds, type Volume } from './volume.js';

export const sliceOptions = { ...cutOptions, ...anatomyOptions, ...brainOptions };

const statMapOptions = {
  /** Smaller sizes are not drawn. The default leaves out only 0, whatever the map's scale. */
  threshold: thresholdOption(0),
  cmap: cmapOption('RdBu_r'),
  ...limitOptions,
  symmetricCbar: symmetricOption,
  /** The map's opacity. */
  transparency: opacityOption,
  resamplingInterpolation: interpolationOption,
  ...colorbarOptions,
  ...sliceOptions,
};

const anatOptions = {
  cmap: cmapOption('gray'),
  ...limitOptions,
  resamplingInterpolation: interpolationOption,
  ...colorbarOptions,
  colorbar: withDefault(colorbarOptions.colorbar, false),
  blackBg: anatomyOptions.blackBg,
  ...cutOptions,
  ...brainOptions,
};

export type StatMapOptions = Options<typeof statMapOptions>;

export interface Overlay {
  readonly volume: Volume;
  /** The voxels that are drawn, with 0 elsewhere. */
  readonly shown: Volume;
  /** Whether cuts go through its peaks, or are spread evenly. */
  readonly hasPeaks: boolean;
  readonly threshold?: number | null;
  /** Whether it needs nothing behind it. */
  readonly isAnatomy?: boolean;
  readonly layer: PanelLayer;
  readonly key: ((height: number, theme: Theme) => Drawing) | null;
  readonly note: string | null;
}

/** Chooses layers of the map, so that the coordinate under a cut is that of the voxels in it. */
function finderFor({ shown, hasPeaks, threshold }: Overlay, own: Bounds | null, whole: Bounds): CutFinder {
  const finite = (): Volume => keeping(shown, Number.isFinite);
  const snapped = (cut: number, axis: number): number =>
    own === null
      ? clamp(Math.round(cut), whole.low[axis], whole.high[axis])
      : layersOf(shown, axis).reduce((best, layer) =>
          Math.abs(layer - cut) < Math.abs(best - cut) - 1e-6 ? layer : best,
        );
  return {
    point() {
      // Not the very middle of x, where a cut would run between the hemispheres.
      const aside = (): Triple => triple((axis) => evenCuts(own ?? whole, axis, 15)[axis === 0 ? 6 : 7]);
      const point = (hasPeaks ? focusOf(finite(), threshold || null) : null) ?? aside();
      return triple((axis) => snapped(point[axis], axis));
    },
    along: (axis, count) =>
      hasPeaks && own !== null
        ? peakCuts(finite(), axis, count)
        : [...new Set(evenCuts(own ?? whole, axis, count).map((cut) => snapped(cut, axis)))],
  };
}

/** A map in its scanner's space would be drawn on the wrong part of the template, and look plausible. */
export async function warnIfOffTemplate(map: Volume): Promise<void> {
  const share = await shareInTemplate(map);
  if (share >= 0.5) return;
  warn(
    'VOXLEARN_OFF_TEMPLATE',
    `Only ${Math.round(100 * share)}% of ${map.name} lies in the MNI template's brain. If it is in another space, draw cuts with its own anatomy as bgImg, or with bgImg: null.`,
  );
}

export async function sliceFigure(
  user: string,
  overlay: Overlay,
  settings: Resolved<typeof sliceOptions>,
  monitor: Monitor,
): Promise<BrainFigure> {
  const { volume, key } = overlay;
  const theme = themeFor(settings);
  const anatomy = await loadAnatomy(settings.bgImg, user, monitor);
  if (settings.bgImg === 'MNI152') await warnIfOffTemplate(overlay.shown);
  const own = boundsOf(overlay.shown);
  const bounds =
    joinBounds([own, anatomy ? anatomy.bounds : overlay.isAnatomy ? null : boundsOf(volume)]) ?? fieldOfView(volume);
  const reach = joinBounds([fieldOfView(volume), anatomy && fieldOfView(anatomy.volume)]) as Bounds;
  const { rows, crossing } = cutViews(settings, finderFor(overlay, own, bounds), reach);
  const behind = anatomy ? anatomyLayer(anatomy, theme, settings.dim) : supportLayer(volume, theme);
  const scene = {
    rows,
    bounds,
    theme,
    layers: overlay.isAnatomy ? [overlay.layer] : [behind, overlay.layer],
    cross: settings.drawCross && crossing !== null && own !== null ? crossLayer(crossing, theme) : null,
    key: key && ((height: number) => key(height, theme)),
    notes: [overlay.note],
  };
  return delivered(new BrainFigure(scene, settings), settings);
}

type MapSettings = Resolved<typeof colorbarOptions> & { resamplingInterpolation: string; transparency: number };

export function mapOverlay(volume: Volume, scale: ColorScale, settings: MapSettings): Overlay {
  const note = scale.emptiness('the map');
  return {
    volume,
    shown: keeping(volume, (value) => scale.shows(value)),
    hasPeaks: true,
    threshold: scale.threshold,
    layer:
      note === null
        ? mapLayer(volume, scale, settings.resamplingInterpolation !== 'nearest', settings.transparency)
        : () => null,
    key: settings.colorbar && note === null ? (height, theme) => colorbar(scale, height, settings, theme) : null,
    note,
  };
}

export async function plotStatMap(statMapImg: Image, options: StatMapOptions = {}): Promise<BrainFigure> {
  const settings = resolveOptions('plotStatMap', statMapOptions, options);
  return monitored(settings, async (monitor) => {
    const volume = await loadVolume(statMapImg, 'map', 'plotStatMap', monitor);
    return sliceFigure(
      'plotStatMap',
      mapOverlay(volume, new ColorScale(volume.data, settings), settings),
      settings,
      monitor,
    );
  });
}

export async function plotAnat(
  anatImg: Image = 'MNI152',
  options: Options<typeof anatOptions> = {},
): Promise<BrainFigure> {
  const settings = resolveOptions('plotAnat', anatOptions, options);
  return monitored(settings, async (monitor) => {
    const { volume, window } =
      anatImg === 'MNI152' ? await template() : anatomyOf(await loadVolume(anatImg, 'picture', 'plotAnat', monitor));
    const { cmap, vmin, vmax } = settings;
    const limits = vmin === null && vmax === null ? { vmin: window[0], vmax: window[1] } : { vmin, vmax };
    const scale = new ColorScale(volume.data, { cmap, ...limits, threshold: 0 });
    const floor = noiseFloor(window);
    const shown = keeping(volume, (value) => Math.abs(value) > floor);
    const overlay = {
      ...mapOverlay(volume, scale, { ...settings, transparency: 1 }),
      shown,
      hasPeaks: false,
      isAnatomy: true,
    };
    const behind = { bgImg: null, dim: 0, blackBg: settings.blackBg !== false };
    return sliceFigure('plotAnat', overlay, { ...settings, ...behind }, monitor);
  });
}
