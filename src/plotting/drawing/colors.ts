import { lch, rgb } from 'd3-color';
import * as chromatic from 'd3-scale-chromatic';
import * as v from 'valibot';
import { option, type Option } from '../../core/options.js';
import { clamp } from './numbers.js';
import type { Rgb } from './raster.js';

export interface Colormap {
  /** 256 colours, from the low end to the high one. */
  readonly colors: readonly Rgb[];
  /** Whether its middle stands for 0. */
  readonly isDiverging: boolean;
}

/** matplotlib's one-letter names. */
const LETTERS = new Map(
  Object.entries({ r: 'red', g: 'green', b: 'blue', c: 'cyan', m: 'magenta', y: 'gold', k: 'black', w: 'white' }),
);

export function rgbOf(color: string): Rgb {
  const { r, g, b } = rgb(LETTERS.get(color) ?? color);
  return [clamp(r, 0, 255), clamp(g, 0, 255), clamp(b, 0, 255)];
}

export const hexOf = (color: Rgb): string => rgb(...color).formatHex();
export const isColor = (value: unknown): value is string => typeof value === 'string' && !Number.isNaN(rgbOf(value)[0]);

/** Any CSS colour, as #rrggbb. */
export const colorSchema: v.GenericSchema<unknown, string> = v.pipe(
  v.custom<string>(isColor),
  v.transform((color) => hexOf(rgbOf(color))),
);

const DIVERGING_NAMES = ['RdBu', 'RdYlBu', 'RdYlGn', 'RdGy', 'BrBG', 'PiYG', 'PRGn', 'PuOr', 'Spectral'] as const;
const ONE_HUE_NAMES = ['Reds', 'Blues', 'Greens', 'Greys', 'Oranges', 'Purples'] as const;
const MULTI_HUE_NAMES = ['YlOrRd', 'YlOrBr', 'YlGn', 'YlGnBu', 'OrRd', 'BuPu', 'GnBu', 'PuRd', 'RdPu'] as const;

type Ramp = readonly string[] | ((fraction: number) => string);

const fromD3 = (
  names: readonly (typeof DIVERGING_NAMES | typeof ONE_HUE_NAMES | typeof MULTI_HUE_NAMES)[number][],
): Record<string, Ramp> => Object.fromEntries(names.map((name) => [name, chromatic[`interpolate${name}`]]));

const DIVERGING: Record<string, Ramp> = {
  ...fromD3(DIVERGING_NAMES),
  cold_hot: ['#fff', '#0ff', '#08f', '#00c', '#000', '#c00', '#f80', '#ff0', '#fff'],
  coolwarm: ['#3b4cc0', '#8db0fe', '#dddddd', '#f49a7b', '#b40426'],
  bwr: ['#00f', '#fff', '#f00'],
  seismic: ['#00004d', '#00f', '#fff', '#f00', '#800000'],
};

const RAMPS: Record<string, Ramp> = {
  ...DIVERGING,
  ...fromD3([...ONE_HUE_NAMES, ...MULTI_HUE_NAMES]),
  viridis: chromatic.interpolateViridis,
  inferno: chromatic.interpolateInferno,
  magma: chromatic.interpolateMagma,
  plasma: chromatic.interpolatePlasma,
  cividis: chromatic.interpolateCividis,
  turbo: chromatic.interpolateTurbo,
  gray: ['#000', '#fff'],
  hot: ['#000', '#500', '#a00', '#f00', '#f50', '#fa0', '#ff0', '#ffff80', '#fff'],
  autumn: ['#f00', '#ff0'],
  winter: ['#00f', '#00ff80'],
  cool: ['#0ff', '#f0f'],
  jet: ['#000080', '#00f', '#0080ff', '#0ff', '#80ff80', '#ff0', '#ff8000', '#f00', '#800000'],
};

const PALETTES: Record<string, readonly string[]> = {
  tab10: chromatic.schemeCategory10,
  Paired: chromatic.schemePaired,
  Set1: chromatic.schemeSet1,
  Set2: chromatic.schemeSet2,
  Set3: chromatic.schemeSet3,
  Dark2: chromatic.schemeDark2,
  Accent: chromatic.schemeAccent,
};

/** A name, which `_r` reverses, or the colours themselves. */
export type Cmap = string | readonly string[];

const NAMES = [...Object.keys(RAMPS), ...Object.keys(PALETTES)];
const baseName = (name: string): string => name.replace(/_r$/, '');

export const isCmap = (value: unknown): value is Cmap =>
  typeof value === 'string'
    ? NAMES.includes(baseName(value))
    : Array.isArray(value) && value.length > 0 && value.every(isColor);

export function cmapOption<Default extends string | null>(defaultValue: Default): Option<Cmap | Default> {
  const schema = v.custom<Cmap | Default>((value) => value === defaultValue || isCmap(value));
  return option(schema, defaultValue, `a list of colours, or one of ${NAMES.join(', ')}, with or without _r`);
}

function colorAt(ramp: Ramp, fraction: number): Rgb {
  if (typeof ramp === 'function') return rgbOf(ramp(fraction));
  const position = fraction * (ramp.length - 1);
  const low = rgbOf(ramp[Math.floor(position)]);
  const high = rgbOf(ramp[Math.ceil(position)]);
  const mix = (channel: number): number => low[channel] + (high[channel] - low[channel]) * (position % 1);
  return [mix(0), mix(1), mix(2)];
}

export function colormapOf(cmap: Cmap): Colormap {
  const [name, isReversed] = typeof cmap === 'string' ? [baseName(cmap), cmap.endsWith('_r')] : ['', false];
  const ramp = typeof cmap === 'string' ? { ...RAMPS, ...PALETTES }[name] : cmap;
  const colors = Array.from({ length: 256 }, (_, step) => colorAt(ramp, (isReversed ? 255 - step : step) / 255));
  return { colors, isDiverging: name in DIVERGING };
}

const GOLDEN_ANGLE = 137.508;
const LIGHTNESSES = [58, 76, 48, 68, 82];

/** A colour for each of some categories. By default, those that follow one another differ in hue and lightness. */
export function categoryColors(count: number, cmap: Cmap | null = null): Rgb[] {
  const each = (colorOf: (index: number) => Rgb): Rgb[] => Array.from({ length: count }, (_, index) => colorOf(index));
  if (cmap === null) {
    if (count <= 9) return each((index) => rgbOf(chromatic.schemeTableau10[[2, 0, 1, 4, 6, 3, 5, 7, 8][index]]));
    return each((index) => rgbOf(lch(LIGHTNESSES[index % 5], 52, 30 + index * GOLDEN_ANGLE).formatHex()));
  }
  if (typeof cmap !== 'string' || baseName(cmap) in PALETTES) {
    const palette = typeof cmap === 'string' ? PALETTES[baseName(cmap)] : cmap;
    const ordered = typeof cmap === 'string' && cmap.endsWith('_r') ? palette.toReversed() : palette;
    return each((index) => rgbOf(ordered[index % ordered.length]));
  }
  const { colors } = colormapOf(cmap);
  return each((index) => colors[Math.floor((256 * (index + 0.5)) / count)]);
}
