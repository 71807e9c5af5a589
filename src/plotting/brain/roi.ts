import { monitored } from '../../core/monitor.js';
import { choice, numberFrom, optional, resolveOptions, withDefault, type Options } from '../../core/options.js';
import { loadAtlas } from '../../image/atlas.js';
import type { Image } from '../../image/nifti-image.js';
import { regionOptions, regionsOf } from '../regions.js';
import { opacityOption, type BrainFigure } from './brain-figure.js';
import { regionLayer } from './layers.js';
import { sliceFigure, sliceOptions } from './slices.js';
import { volumeOf } from './volume.js';

const roiOptions = {
  /** `'contours'` draws only the borders. */
  viewType: choice(['continuous', 'contours'], 'continuous'),
  /** The opacity of the regions. */
  alpha: withDefault(opacityOption, 0.7),
  /** Of the borders, in pixels. */
  linewidths: optional(numberFrom(0, 10), 'a width from 0 to 10 pixels'),
  ...regionOptions,
  ...sliceOptions,
};

export type RoiOptions = Options<typeof roiOptions>;

export async function plotRoi(roiImg: Image, options: RoiOptions = {}): Promise<BrainFigure> {
  const settings = resolveOptions('plotRoi', roiOptions, options);
  return monitored(settings, async (monitor) => {
    const volume = volumeOf(await loadAtlas(roiImg, 0, monitor), 'plotRoi');
    const { colors, key, note } = await regionsOf(volume.data, null, settings);
    const style =
      settings.viewType === 'contours'
        ? { opacity: 0, border: settings.linewidths ?? 1, borderBrightness: 1 }
        : { opacity: settings.alpha, border: settings.linewidths ?? 0.33, borderBrightness: 0.6 };
    const layer = regionLayer(volume, { colors, ...style });
    // Through the largest blob of a mask; but a row of cuts, which has no peaks to follow, is spread evenly.
    const hasPeaks = colors.size <= 30 && settings.displayMode.length > 1 && settings.displayMode !== 'mosaic';
    const shown = hasPeaks ? { ...volume, data: volume.data.map((label) => Number(label !== 0)) } : volume;
    return sliceFigure('plotRoi', { volume, shown, hasPeaks, layer, key, note }, settings, monitor);
  });
}
