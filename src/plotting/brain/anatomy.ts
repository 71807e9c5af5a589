// What lies behind a map.
import { blur2 } from 'd3-array';
import * as v from 'valibot';
import { once } from '../../core/lazy.js';
import { Monitor } from '../../core/monitor.js';
import { choice, numberFrom, option, type Resolved } from '../../core/options.js';
import { invert } from '../../image/affine.js';
import { applyAffine, positionOf, voxelSizes } from '../../image/grid.js';
import { anyImageSchema } from '../../image/open.js';
import { quantile } from '../../stats/order.js';
import { FINE_TEMPLATE } from '../assets.js';
import { rgbOf } from '../drawing/colors.js';
import { DARK, LIGHT, type Theme } from '../drawing/layout.js';
import { clamp } from '../drawing/numbers.js';
import { DENSITY, type Rgb } from '../drawing/raster.js';
import { sample, type PanelLayer } from './panel.js';
import { boundsOf, fieldOfView, isPresent, loadVolume, type Bounds, type Volume } from './volume.js';

export const anatomyOptions = {
  /** The anatomy behind the map, on any grid. `null` and `false` draw none. */
  bgImg: option(
    v.union([v.null(), v.literal(false), anyImageSchema]),
    'MNI152',
    "an image, its path, 'MNI152', or null",
  ),
  /** `'auto'` is black behind your own anatomy, and white otherwise. */
  blackBg: choice(['auto', true, false], 'auto'),
  /** Above 0 the anatomy fades into the background, and below 0 it gains contrast. */
  dim: option(v.union([v.literal('auto'), numberFrom(-2, 2)]), 'auto', "a number from -2 to 2, or 'auto'"),
};

export interface Anatomy {
  readonly volume: Volume;
  readonly bounds: Bounds;
  /** The values that are drawn darkest and lightest. */
  readonly window: readonly [number, number];
  /** In millimetres: the steps of a masked brain's edge are rounded off over this distance. */
  readonly softness?: number;
}

const MAX_PROBES = 200_000;

/** The places of some of the voxels that are present, spread over the volume. */
function probesOf({ data }: Volume): number[] {
  const probes = [] as number[];
  const stride = Math.ceil(data.length / MAX_PROBES) | 1;
  for (let voxel = 0; voxel < data.length; voxel += stride)
    if (isPresent(data[voxel]) && Number.isFinite(data[voxel])) probes.push(voxel);
  return probes;
}

/** Figures are cropped to the head, and not to the noise around it. */
export const noiseFloor = ([low, high]: Anatomy['window']): number => (high - low) / 10;

export function anatomyOf(volume: Volume): Anatomy {
  const values = Float64Array.from(probesOf(volume), (voxel) => volume.data[voxel]);
  const [low, high] = values.length === 0 ? [0, 1] : [Math.min(0, quantile(values, 0.01)), quantile(values, 0.995)];
  const window = [low, high > low ? high : 0] as const;
  return { volume, bounds: boundsOf(volume, noiseFloor(window)) ?? fieldOfView(volume), window };
}

export const template = once(async (): Promise<Anatomy> => {
  const anatomy = anatomyOf(await loadVolume(FINE_TEMPLATE, 'template', 'A figure', new Monitor()));
  // Nothing in the brain is darker than its ventricles.
  return { ...anatomy, window: [0.25 * anatomy.window[1], anatomy.window[1]], softness: 1.2 };
});

/** The share of a map's voxels that lie in the template's brain; 1 if it has none. */
export async function shareInTemplate(map: Volume): Promise<number> {
  const { shape, affine, data } = (await template()).volume;
  const probes = probesOf(map);
  const toTemplate = invert(affine);
  const inside = probes.filter((voxel) => {
    const [i, j, k] = applyAffine(toTemplate, positionOf(map, voxel)).map(Math.round);
    return i >= 0 && j >= 0 && i < shape[0] && j < shape[1] && data[i + shape[0] * (j + shape[1] * k)] > 0;
  });
  return probes.length === 0 ? 1 : inside.length / probes.length;
}

export async function loadAnatomy(
  bgImg: Resolved<typeof anatomyOptions>['bgImg'],
  user: string,
  monitor: Monitor,
): Promise<Anatomy | null> {
  if (bgImg === null || bgImg === false) return null;
  return bgImg === 'MNI152' ? template() : anatomyOf(await loadVolume(bgImg, 'background image', user, monitor));
}

export function themeFor({ bgImg, blackBg }: Resolved<typeof anatomyOptions>): Theme {
  return (blackBg === 'auto' ? Boolean(bgImg) && bgImg !== 'MNI152' : blackBg) ? DARK : LIGHT;
}

const WHITE: Rgb = [255, 255, 255];

/** From an anatomy's values to greys between 0 and 1, which leave room for a map's colours to stand out. */
export function anatomyShade(
  { window: [low, high] }: Anatomy,
  theme: Theme,
  dim: number | 'auto',
): (value: number) => number {
  const contrast = dim === 'auto' ? 1 : 2 ** -dim;
  const [darkest, lightest] = theme === DARK ? [0, 0.86 * contrast] : [1 - 0.72 * contrast, 0.96];
  return (value) => clamp(darkest + (lightest - darkest) * clamp((value - low) / (high - low), 0, 1), 0, 1);
}

export function anatomyLayer(anatomy: Anatomy, theme: Theme, dim: number | 'auto'): PanelLayer {
  const { volume, softness = 0 } = anatomy;
  const shadeOf = anatomyShade(anatomy, theme, dim);
  return (panel) => {
    // Two pixels to a voxel are enough, since whatever draws the figure interpolates too.
    const raster = panel.raster(clamp(2 / (Math.min(...voxelSizes(volume.affine)) * panel.scale), 1, DENSITY));
    const { blended, coverage } = sample(panel, raster, volume, true);
    if (softness > 0)
      blur2({ data: coverage, width: raster.width }, (0.7 * softness * panel.scale * raster.width) / panel.width);
    for (let pixel = 0; pixel < blended.length; pixel++) {
      if (Number.isNaN(blended[pixel])) continue;
      raster.paint(pixel, WHITE, clamp(4 * coverage[pixel] - 1.7, 0, 1), shadeOf(blended[pixel]));
    }
    return raster.toImage(panel.width, panel.height);
  };
}

/** In place of an anatomy: the voxels that a map has, in a flat grey. */
export function supportLayer(volume: Volume, theme: Theme): PanelLayer {
  const color = rgbOf(theme.faint);
  return (panel) => {
    const raster = panel.raster();
    const { coverage } = sample(panel, raster, volume, false);
    for (let pixel = 0; pixel < coverage.length; pixel++) if (coverage[pixel] > 0) raster.paint(pixel, color);
    return raster.toImage(panel.width, panel.height);
  };
}
