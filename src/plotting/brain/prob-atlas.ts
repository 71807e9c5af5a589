// A figure of overlapping maps, such as independent components or a probabilistic atlas, with a colour for each.
import * as v from 'valibot';
import { DataError } from '../../core/errors.js';
import { monitored } from '../../core/monitor.js';
import {
  choice,
  flag,
  listOf,
  option,
  optional,
  positiveNumber,
  resolveOptions,
  withDefault,
  type Options,
} from '../../core/options.js';
import { count } from '../../core/wording.js';
import { compose } from '../../image/affine.js';
import { indicesOf, triple } from '../../image/grid.js';
import type { Images } from '../../image/image-types.js';
import { openSeries } from '../../image/open.js';
import { select } from '../../stats/order.js';
import { nonzeroMagnitudes, thresholdOption, type Threshold } from '../drawing/color-scale.js';
import { legend } from '../drawing/colorbar.js';
import { categoryColors, cmapOption, hexOf } from '../drawing/colors.js';
import type { Rgb } from '../drawing/raster.js';
import { broadcast, opacityOption, type BrainFigure } from './brain-figure.js';
import { contourLayer } from './layers.js';
import { sample, type Panel, type PanelLayer } from './panel.js';
import { sliceFigure, sliceOptions } from './slices.js';
import { fieldOfView, volumeOf, type Volume } from './volume.js';

const oneThreshold = thresholdOption('auto');

const probAtlasOptions = {
  /** How a map is drawn. `'auto'` is `'continuous'` for up to 10 maps, `'filled_contours'` up to 20, and then `'contours'`. */
  viewType: choice(['auto', 'contours', 'filled_contours', 'continuous'], 'auto'),
  /**
   * The magnitude from which a map is drawn, for all maps or for each: a number, or a percentile of the map's voxels
   * such as `'99%'`. `'auto'` is a percentile at which the maps overlap little, and `null` draws all that is not 0.
   */
  threshold: option<Threshold | readonly Threshold[]>(
    v.union([oneThreshold.schema, listOf(oneThreshold.schema)]),
    'auto',
    `${oneThreshold.expects}; or a list with one of those for each map`,
  ),
  /** The width of the contours, in pixels. */
  linewidths: option(positiveNumber, 1.2, 'a width in pixels'),
  /** The opacity of the filled maps, from 0 to 1. */
  alpha: withDefault(opacityOption, 0.7),
  /** The maps' colours: a matplotlib name or a list of CSS colours. `null` takes colours that are easy to tell apart. */
  cmap: cmapOption(null),
  /** The maps' names for the legend. Without them, their numbers from 0. */
  labels: optional<readonly string[]>(listOf(v.string()), 'a list with a name for each map'),
  /** Draw a legend of the maps, if there are at most 30. */
  colorbar: flag(true),
  ...sliceOptions,
};

/** The options of `plotProbAtlas`. */
export type ProbAtlasOptions = Options<typeof probAtlasOptions>;

const MAX_LEGEND_ENTRIES = 30;
/** The fraction of the grid that all maps together cover at the threshold `'auto'`, as in nilearn. */
const AUTO_COVERAGE = { contours: 0.2, filled_contours: 0.16, continuous: 0.1 };
/** A value under this fraction of its map's peak is rounding error. */
const NOISE = 1e-6;

/** The part of one map that is drawn. */
interface DrawnMap {
  /** Its magnitudes, cropped to where they reach `level`. */
  readonly volume: Volume;
  readonly level: number;
  readonly peak: number;
  readonly color: Rgb;
}

/** The magnitude from which a map is drawn. A percentile counts the voxels that are 0 too. */
function levelOf(magnitudes: Float64Array, voxels: number, threshold: Exclude<Threshold, 'auto'>): number {
  if (typeof threshold !== 'string') return threshold ?? 0;
  const rank = Math.min(voxels - 1, Math.floor((voxels * parseFloat(threshold)) / 100)) - (voxels - magnitudes.length);
  return rank < 0 ? 0 : select(magnitudes, rank);
}

/** The magnitudes in the box around the voxels that reach `level`, with a margin for the interpolation. */
function cropped(map: Volume, level: number): Volume {
  const low = triple(() => Infinity);
  const high = triple(() => 0);
  const magnitudeAt = (voxel: number): number => (Number.isFinite(map.data[voxel]) ? Math.abs(map.data[voxel]) : 0);
  for (let voxel = 0; voxel < map.data.length; voxel++) {
    if (magnitudeAt(voxel) < level) continue;
    indicesOf(map.shape, voxel).forEach((index, axis) => {
      low[axis] = Math.min(low[axis], Math.max(0, index - 1));
      high[axis] = Math.max(high[axis], Math.min(map.shape[axis], index + 2));
    });
  }
  const shape = triple((axis) => high[axis] - low[axis]);
  const data = new Float64Array(shape[0] * shape[1] * shape[2]);
  for (let k = low[2], voxel = 0; k < high[2]; k++)
    for (let j = low[1]; j < high[1]; j++)
      for (let i = low[0]; i < high[0]; i++) data[voxel++] = magnitudeAt(i + map.shape[0] * (j + map.shape[1] * k));
  const shift = [
    [1, 0, 0, low[0]],
    [0, 1, 0, low[1]],
    [0, 0, 1, low[2]],
    [0, 0, 0, 1],
  ];
  return { ...map, shape, affine: compose(map.affine, shift), data };
}

function mapsInCut(maps: readonly DrawnMap[], { view: { axis, cut } }: Panel): DrawnMap[] {
  return maps.filter(({ volume }) => {
    const { low, high } = fieldOfView(volume);
    return cut === null || (cut >= low[axis] && cut <= high[axis]);
  });
}

/** Each pixel takes the colour of the map that is nearest its own peak there, the more opaque the nearer it is. */
function continuousLayer(maps: readonly DrawnMap[], opacity: number): PanelLayer {
  return (panel) => {
    const raster = panel.raster();
    const strongest = new Float64Array(raster.width * raster.height).fill(-1);
    for (const { volume, level, peak, color } of mapsInCut(maps, panel)) {
      const { interpolated, coverage, nearest } = sample(panel, raster, volume, true);
      for (let pixel = 0; pixel < strongest.length; pixel++) {
        if (!(nearest[pixel] >= level || interpolated[pixel] >= level) || coverage[pixel] < 0.5) continue;
        const strength = peak > level ? Math.max(0, interpolated[pixel] - level) / (peak - level) : 1;
        if (strength <= strongest[pixel]) continue;
        strongest[pixel] = strength;
        raster.setPixel(pixel, color, Math.min(1, opacity * (0.7 + 0.8 * strength)));
      }
    }
    return raster.toImage(panel.width, panel.height);
  };
}

function contoursLayer(maps: readonly DrawnMap[], width: number, fillOpacity: number): PanelLayer {
  return (panel) =>
    mapsInCut(maps, panel).map(({ volume, level, peak, color }) => {
      // A map that is flat at its level, as a mask is, has its border where the interpolation falls to half of that.
      const line = { level: peak > level ? level : level / 2, color: hexOf(color) };
      return contourLayer(volume, [line], width, fillOpacity)(panel);
    });
}

export async function plotProbAtlas(mapsImg: Images, options: ProbAtlasOptions = {}): Promise<BrainFigure> {
  const settings = resolveOptions('plotProbAtlas', probAtlasOptions, options);
  return monitored(settings, async (monitor) => {
    const series = await openSeries(mapsImg, 'the maps');
    const { name, space, length } = series;
    const byNumber = length > 20 ? 'contours' : length > 10 ? 'filled_contours' : 'continuous';
    const viewType = settings.viewType === 'auto' ? byNumber : settings.viewType;
    const auto = `${100 * (1 - AUTO_COVERAGE[viewType] / length)}%` as const;
    const thresholds = broadcast(settings.threshold, length, 'threshold', 'map');
    const colors = categoryColors(length, settings.cmap);
    const names = settings.labels ?? colors.map((_, map) => String(map));
    if (names.length !== length)
      throw new DataError(`labels has ${count(names.length, 'name')} for ${count(length, 'map')}. Give one for each.`);

    const support = volumeOf({ name, space, frame: new Float32Array(space.size) }, 'plotProbAtlas');
    const shown = { ...support, data: new Float32Array(space.size) };
    const maps: DrawnMap[] = [];
    for await (const [map, frame] of series.volumes()) {
      const magnitudes = nonzeroMagnitudes(frame);
      const peak = magnitudes.reduce((max, value) => Math.max(max, value), 0);
      const threshold = thresholds[map];
      const lowest = Math.max(
        NOISE * peak,
        magnitudes.reduce((min, value) => Math.min(min, value), peak),
      );
      const level = Math.max(lowest, levelOf(magnitudes, space.size, threshold === 'auto' ? auto : threshold));
      for (let voxel = 0; voxel < frame.length; voxel++) {
        const magnitude = Math.abs(frame[voxel]);
        if (!(magnitude > 0 && magnitude < Infinity)) continue;
        support.data[voxel] = 1;
        if (magnitude >= level) shown.data[voxel] = Math.max(shown.data[voxel], magnitude / peak);
      }
      if (peak > 0 && peak >= level)
        maps.push({ volume: cropped({ ...support, data: frame }, level), level, peak, color: colors[map] });
      await monitor.report('maps', map + 1, length);
    }

    const entries = names.map((label, map) => ({ name: label, color: colors[map] }));
    const hasLegend = settings.colorbar && maps.length > 0 && length <= MAX_LEGEND_ENTRIES;
    const overlay = {
      volume: support,
      shown,
      // Cuts through the peaks of a few maps, and evenly spread through many.
      hasPeaks: length <= 3,
      layer:
        viewType === 'continuous'
          ? continuousLayer(maps, settings.alpha)
          : contoursLayer(maps, settings.linewidths, viewType === 'contours' ? 0 : settings.alpha),
      key: hasLegend ? (height: number) => legend(entries, height / 0.72) : null,
      note: maps.length === 0 ? 'Nothing to show: no map reaches its threshold.' : null,
    };
    return sliceFigure('plotProbAtlas', overlay, settings, monitor);
  });
}
