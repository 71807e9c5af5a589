// The things that can be drawn over a brain.
import { contours } from 'd3-contour';
import type { Triple } from '../../image/grid.js';
import type { ColorScale } from '../drawing/color-scale.js';
import { dot, line, type Theme } from '../drawing/layout.js';
import { markup, type Markup } from '../drawing/markup.js';
import { clamp } from '../drawing/numbers.js';
import { DENSITY, type Raster, type Rgb } from '../drawing/raster.js';
import { isOnSide, sample, type Panel, type PanelLayer } from './panel.js';
import { seenIn } from './projection.js';
import type { Volume } from './volume.js';

/** However low its neighbours are, a voxel that reaches the threshold is drawn where it has this much of the weight. */
const CORE_WEIGHT = 0.6;

export function mapLayer(volume: Volume, scale: ColorScale, blends: boolean, opacity: number): PanelLayer {
  return (panel) => {
    const raster = panel.raster();
    const { nearest, blended, coverage, closeness } = sample(panel, raster, seenIn(panel.view, volume), blends);
    for (let pixel = 0; pixel < nearest.length; pixel++) {
      const value = coverage[pixel] >= 0.5 ? blended[pixel] : nearest[pixel] === 0 ? 0 : NaN;
      if (scale.shows(value)) raster.paint(pixel, scale.colorOf(value), opacity);
      else if (closeness[pixel] >= CORE_WEIGHT && scale.shows(nearest[pixel]))
        raster.paint(pixel, scale.colorOf(nearest[pixel]), opacity);
    }
    return raster.toImage(panel.width, panel.height);
  };
}

export interface RegionStyle {
  readonly colors: ReadonlyMap<number, Rgb>;
  /** Of the inside. */
  readonly opacity: number;
  /** In pixels of the page, drawn inside each region. */
  readonly border: number;
  readonly borderBrightness: number;
}

export function regionLayer(volume: Volume, { colors, opacity, border, borderBrightness }: RegionStyle): PanelLayer {
  const reach = Math.round(border * DENSITY);
  return (panel) => {
    const raster = panel.raster();
    const { width, height } = raster;
    const labels = sample(panel, raster, seenIn(panel.view, volume), false).nearest;
    const isAtBorder = (pixel: number, column: number, row: number): boolean => {
      if (column < reach || row < reach || column >= width - reach || row >= height - reach) return true;
      for (let down = -reach; down <= reach; down += reach)
        for (let right = -reach; right <= reach; right += reach)
          if (labels[pixel + down * width + right] !== labels[pixel]) return true;
      return false;
    };
    let color: Rgb | undefined;
    for (let pixel = 0; pixel < labels.length; pixel++) {
      if (!labels[pixel]) continue;
      if (pixel === 0 || labels[pixel] !== labels[pixel - 1]) color = colors.get(labels[pixel]);
      if (color === undefined) continue;
      if (reach > 0 && isAtBorder(pixel, pixel % width, Math.floor(pixel / width)))
        raster.paint(pixel, color, 1, borderBrightness);
      else if (opacity > 0) raster.paint(pixel, color, opacity);
    }
    return raster.toImage(panel.width, panel.height);
  };
}

/** The path around the pixels of a picture whose values reach a level. */
export function outline(panel: Panel, { width, height }: Raster, values: ArrayLike<number>, level: number): Markup {
  const { coordinates } = contours()
    .size([width, height])
    .contour(values as number[], level);
  const point = ([x, y]: number[], place: number): Markup =>
    markup`${place === 0 ? 'M' : 'L'}${(x * panel.width) / width} ${(y * panel.height) / height}`;
  return markup`${coordinates.flat().map((ring) => [ring.map(point), 'Z'])}`;
}

export interface Contour {
  readonly level: number;
  readonly color: string;
}

export function contourLayer(volume: Volume, lines: readonly Contour[], width: number, filling: number): PanelLayer {
  return (panel) => {
    const raster = panel.raster(1);
    const { blended, coverage } = sample(panel, raster, seenIn(panel.view, volume), true);
    return lines.map(({ level, color }) => {
      const sign = level < 0 ? -1 : 1;
      const values = blended.map((value, pixel) => sign * value * coverage[pixel] || 0);
      const path = outline(panel, raster, values, sign * level || Number.MIN_VALUE);
      return markup`<path d="${path}" fill="${color}" fill-opacity="${filling}" fill-rule="evenodd" stroke="${color}" stroke-width="${width}" stroke-linejoin="round"/>`;
    });
  };
}

export interface Marker {
  readonly point: Triple;
  readonly color: string;
  /** In pixels of the page. */
  readonly radius: number;
}

/** As in nilearn, a cut shows the markers within this many millimetres. */
const MARKER_REACH = 2;

export function markerLayer(markers: readonly Marker[], theme: Theme): PanelLayer {
  return (panel) => {
    const { view } = panel;
    const depthOf = ({ point }: Marker): number =>
      (view.axis === 1 || view.side === 'left' ? -1 : 1) * point[view.axis];
    return markers
      .filter(({ point }) =>
        view.cut === null ? isOnSide(view, point[0]) : Math.abs(point[view.axis] - view.cut) <= MARKER_REACH,
      )
      .sort((a, b) => depthOf(a) - depthOf(b))
      .map(({ point, color, radius }) => dot(...panel.toPage(point), radius, color, theme.paper));
  };
}

const CROSS_GAP = 7;

/** Lines where the other cuts lie. They stop short of the point, so as not to hide what is there. */
export function crossLayer(cuts: readonly (number | null)[], theme: Theme): PanelLayer {
  return (panel) => {
    const [x, y] = panel.toPage(cuts.map((cut) => cut ?? 0));
    const hasUpright = cuts[panel.across] !== null;
    const hasLevel = cuts[panel.up] !== null;
    const gap = hasUpright && hasLevel ? CROSS_GAP : 0;
    const spans = (middle: number, length: number): number[][] => [
      [0, clamp(middle - gap, 0, length)],
      [clamp(middle + gap, 0, length), length],
    ];
    const lines = [
      hasUpright && spans(y, panel.height).map(([from, to]) => line(x, from, x, to, theme.ink, 0.6)),
      hasLevel && spans(x, panel.width).map(([from, to]) => line(from, y, to, y, theme.ink, 0.6)),
    ];
    return markup`<g opacity="0.6">${lines}</g>`;
  };
}
