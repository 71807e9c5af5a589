// The background image of a figure: the MNI template, or the user's anatomical image.
import { blur2 } from 'd3-array';
import * as v from 'valibot';
import { once } from '../../core/lazy.js';
import { Monitor } from '../../core/monitor.js';
import { choice, numberFrom, option, type Resolved } from '../../core/options.js';
import { invert } from '../../image/affine.js';
import { applyAffine, positionOf, voxelSizes } from '../../image/grid.js';
import { anyImageSchema } from '../../image/open.js';
import { readAsset } from '../../platform/assets.js';
import { quantile } from '../../stats/order.js';
import { rgbOf } from '../drawing/colors.js';
import { DARK, LIGHT, type Theme } from '../drawing/layout.js';
import { clamp } from '../drawing/numbers.js';
import { DENSITY, type Rgb } from '../drawing/raster.js';
import { sample, type PanelLayer } from './panel.js';
import { boundsOf, fieldOfView, isPresent, loadVolume, type Bounds, type Volume } from './volume.js';

export const anatomyOptions = {
  /** The anatomical image behind the map, on any grid. `'MNI152'` is the template; `null` and `false` draw none. */
  bgImg: option(
    v.union([v.null(), v.literal(false), anyImageSchema]),
    'MNI152',
    "an image, its path, 'MNI152', or null",
  ),
  /** Draw on black instead of white. `'auto'` is black for your own anatomical image. */
  blackBg: choice(['auto', true, false], 'auto'),
  /** Dims the background image, from −2 to 2: above 0 it fades, and below 0 it gains contrast. */
  dim: option(v.union([v.literal('auto'), numberFrom(-2, 2)]), 'auto', "a number from -2 to 2, or 'auto'"),
};

export interface Anatomy {
  readonly volume: Volume;
  readonly bounds: Bounds;
  /** The intensity window: the values that are drawn darkest and lightest. */
  readonly window: readonly [number, number];
  /** The distance in millimetres over which the jagged edge of a skull-stripped brain is smoothed. */
  readonly softness?: number;
}

const MAX_SAMPLED_VOXELS = 200_000;

/** The indices of an even sample of the finite, nonzero voxels. */
function sampleVoxels({ data }: Volume): number[] {
  const voxels = [] as number[];
  const stride = Math.ceil(data.length / MAX_SAMPLED_VOXELS) | 1;
  for (let voxel = 0; voxel < data.length; voxel += stride)
    if (isPresent(data[voxel]) && Number.isFinite(data[voxel])) voxels.push(voxel);
  return voxels;
}

/** The intensity below which a voxel is background noise, so that figures are cropped to the head. */
export const noiseFloor = ([low, high]: Anatomy['window']): number => (high - low) / 10;

export function anatomyOf(volume: Volume): Anatomy {
  const values = Float64Array.from(sampleVoxels(volume), (voxel) => volume.data[voxel]);
  const [low, high] = values.length === 0 ? [0, 1] : [Math.min(0, quantile(values, 0.01)), quantile(values, 0.995)];
  const window = [low, high > low ? high : 0] as const;
  return { volume, bounds: boundsOf(volume, noiseFloor(window)) ?? fieldOfView(volume), window };
}

export const template = once(async (): Promise<Anatomy> => {
  // At 1 mm, since the 2 mm template that masks are made from looks blurred in print.
  const file = await readAsset('icbm152/t1-1mm.nii.gz');
  const anatomy = anatomyOf(await loadVolume(file, 'template', 'A figure', new Monitor()));
  // Nothing in the brain is darker than its ventricles.
  return { ...anatomy, window: [0.25 * anatomy.window[1], anatomy.window[1]], softness: 1.2 };
});

/** The fraction of a map's nonzero voxels that lie in the template's brain; 1 if it has none. */
export async function fractionInTemplate(map: Volume): Promise<number> {
  const { shape, affine, data } = (await template()).volume;
  const voxels = sampleVoxels(map);
  const toTemplate = invert(affine);
  const inside = voxels.filter((voxel) => {
    const [i, j, k] = applyAffine(toTemplate, positionOf(map, voxel)).map(Math.round);
    return i >= 0 && j >= 0 && i < shape[0] && j < shape[1] && data[i + shape[0] * (j + shape[1] * k)] > 0;
  });
  return voxels.length === 0 ? 1 : inside.length / voxels.length;
}

export async function loadAnatomy(
  bgImg: Resolved<typeof anatomyOptions>['bgImg'],
  caller: string,
  monitor: Monitor,
): Promise<Anatomy | null> {
  if (bgImg === null || bgImg === false) return null;
  return bgImg === 'MNI152' ? template() : anatomyOf(await loadVolume(bgImg, 'background image', caller, monitor));
}

export function themeFor({ bgImg, blackBg }: Resolved<typeof anatomyOptions>): Theme {
  return (blackBg === 'auto' ? Boolean(bgImg) && bgImg !== 'MNI152' : blackBg) ? DARK : LIGHT;
}

const WHITE: Rgb = [255, 255, 255];

/** Maps intensities to greys between 0 and 1, in a range that is narrow enough for an overlay's colours to stand out. */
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
    // Two pixels to a voxel are enough, since the SVG renderer interpolates too.
    const raster = panel.raster(clamp(2 / (Math.min(...voxelSizes(volume.affine)) * panel.scale), 1, DENSITY));
    const { interpolated, coverage } = sample(panel, raster, volume, true);
    if (softness > 0)
      blur2({ data: coverage, width: raster.width }, (0.7 * softness * panel.scale * raster.width) / panel.width);
    for (let pixel = 0; pixel < interpolated.length; pixel++) {
      if (Number.isNaN(interpolated[pixel])) continue;
      raster.setPixel(pixel, WHITE, clamp(4 * coverage[pixel] - 1.7, 0, 1), shadeOf(interpolated[pixel]));
    }
    return raster.toImage(panel.width, panel.height);
  };
}

/** The background when there is no anatomical image: the map's nonzero voxels, in a flat grey. */
export function silhouetteLayer(volume: Volume, theme: Theme): PanelLayer {
  const color = rgbOf(theme.faint);
  return (panel) => {
    const raster = panel.raster();
    const { coverage } = sample(panel, raster, volume, false);
    for (let pixel = 0; pixel < coverage.length; pixel++) if (coverage[pixel] > 0) raster.setPixel(pixel, color);
    return raster.toImage(panel.width, panel.height);
  };
}
