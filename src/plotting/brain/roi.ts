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
  /** `'continuous'` fills the regions, and `'contours'` draws only their borders. */
  viewType: choice(['continuous', 'contours'], 'continuous'),
  /** The opacity of the filled regions, from 0 to 1. */
  alpha: withDefault(opacityOption, 0.7),
  /** The width of the regions' borders, in pixels. `null` is 1 for contours, and a hairline for filled regions. */
  linewidths: optional(numberFrom(0, 10), 'a width from 0 to 10 pixels'),
  ...regionOptions,
  ...sliceOptions,
};

/** The options of `plotRoi`. */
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
    // Cuts that cross go through the largest component of a few regions. Rows of cuts, and cuts through a large atlas,
    // are spread evenly.
    const hasPeaks = colors.size <= 30 && settings.displayMode.length > 1 && settings.displayMode !== 'mosaic';
    const shown = hasPeaks ? { ...volume, data: volume.data.map((label) => Number(label !== 0)) } : volume;
    return sliceFigure('plotRoi', { volume, shown, hasPeaks, layer, key, note }, settings, monitor);
  });
}
