import * as v from 'valibot';
import { sourceName } from '../core/bytes.js';
import { monitored } from '../core/monitor.js';
import { finiteNumber, flag, listOf, optional, pickOptions, resolveOptions, type Options } from '../core/options.js';
import { NiftiImage, type Image } from '../image/nifti-image.js';
import { writeHeader } from '../image/nifti/write-header.js';
import { readAsset } from '../platform/assets.js';
import { anatomyOptions, loadAnatomy, themeFor } from '../plotting/brain/anatomy.js';
import { brainOptions, opacityOption } from '../plotting/brain/brain-figure.js';
import { cutOptions } from '../plotting/brain/cut-views.js';
import { mapOverlay, sliceFigure, sliceOptions } from '../plotting/brain/slices.js';
import { loadVolume, type Volume } from '../plotting/brain/volume.js';
import {
  colorbarOptions,
  ColorScale,
  limitOptions,
  symmetricOption,
  thresholdOption,
} from '../plotting/drawing/color-scale.js';
import { cmapOption } from '../plotting/drawing/colors.js';
import { DARK } from '../plotting/drawing/layout.js';
import { markup, Markup } from '../plotting/drawing/markup.js';
import { note } from './blocks.js';
import type { ViewerData } from './browser/data.js';
import { checkEmbeddable, COLORBAR, greysOf, MESSAGE, embed, embedVolume, POINT_INPUT } from './embedded-volumes.js';
import { htmlOf, HtmlPage, pageOptions, saveIfAsked } from './page.js';

const viewOptions = {
  /** The initial threshold: values of smaller absolute value are not drawn. The page has a slider for it. */
  threshold: thresholdOption(0),
  /** The colour map of the values, by its name or as a list of colours. */
  cmap: cmapOption('RdBu_r'),
  ...limitOptions,
  symmetricCmap: symmetricOption,
  opacity: opacityOption,
  /** Where the crosshair starts, as [x, y, z] in millimetres. If null, in the largest cluster. */
  cutCoords: optional<ArrayLike<number>>(v.pipe(listOf(finiteNumber), v.length(3)), 'a point, as [x, y, z]'),
  drawCross: cutOptions.drawCross,
  colorbar: colorbarOptions.colorbar,
  radiological: brainOptions.radiological,
  /** Mark left and right on each slice. */
  showLr: flag(true),
  ...anatomyOptions,
  ...pageOptions,
};

export type ViewOptions = Options<typeof viewOptions>;

const VIEWS = { MULTIPLANAR: 'Three cuts', SAGITTAL: 'Sagittal', CORONAL: 'Coronal', AXIAL: 'Axial', RENDER: '3-D' };

const headerOf = (volume: Volume): Uint8Array => writeHeader(new NiftiImage(volume), false);

function controlsFor({ threshold, low, high, opacity }: ViewerData, hasColorbar: boolean): Markup {
  const shown = String(Number(threshold.toPrecision(6)));
  return markup`<div class="controls">${POINT_INPUT}<span>Value <output id="value"></output></span><span${!hasColorbar && markup` hidden`}>${COLORBAR}</span>${MESSAGE}</div>
<div class="controls">
<span><label>Threshold <input id="threshold" type="number" min="0" step="any" value="${shown}"></label> <input id="slider" aria-label="Threshold slider" type="range" min="0" max="${String(Math.max(-low, high))}" step="any" value="${shown}"></span>
<label>Opacity <input id="opacity" type="range" min="0" max="1" step="0.01" value="${opacity}"></label>
<label>View <select id="view">${Object.entries(VIEWS).map(([value, name]) => markup`<option value="${value}">${name}</option>`)}</select></label>
</div>`;
}

export async function viewImg(statMapImg: Image, options: ViewOptions = {}): Promise<HtmlPage> {
  const settings = resolveOptions('viewImg', viewOptions, options);
  return monitored(settings, async (monitor) => {
    const volume = await loadVolume(statMapImg, 'map', 'viewImg', monitor);
    checkEmbeddable(volume.data.length, volume.name, 'Resample it with resampleImg.');
    const scale = new ColorScale(volume.data, { ...settings, symmetricCbar: settings.symmetricCmap });
    const display = {
      colorbar: true,
      cbarLabel: null,
      cbarTickFormat: null,
      resamplingInterpolation: 'nearest',
      transparency: 1,
    };
    const cuts = resolveOptions('viewImg', sliceOptions, {
      ...pickOptions(sliceOptions, settings),
      title: null,
      outputFile: null,
    });
    const still = await sliceFigure('viewImg', mapOverlay(volume, scale, display), cuts, monitor);
    const theme = themeFor(settings);
    const greys = greysOf(await loadAnatomy(settings.bgImg, 'viewImg', monitor), volume, theme, settings.dim);
    const { low, high } = scale;
    const data: ViewerData = {
      map: await embedVolume({ ...volume, data: Float32Array.from(volume.data) }),
      header: await embed(headerOf({ ...volume, data: new Uint8Array(volume.data.length) })),
      anatomy: await embed(headerOf(greys), greys.data),
      colors: Array.from({ length: 256 }, (_, step) =>
        scale.colorOf(low + ((high - low) * step) / 255).map(Math.round),
      ),
      ...{ low, high, threshold: Math.fround(scale.threshold ?? 0), start: Object.values(still.cutCoords).flat() },
      ...{ opacity: settings.opacity, isDark: theme === DARK, showLr: settings.showLr },
      ...{ radiological: settings.radiological, drawCross: settings.drawCross },
    };
    const title = settings.title ?? sourceName(statMapImg, 'Map').replace(/^.*[\\/]/s, '');
    const body = markup`<h1>${title}</h1>
<div id="live">${still.notes.map(note)}${controlsFor(data, settings.colorbar)}<div class="stage"><canvas id="brain"></canvas></div>
<p class="muted">Click or drag to move the cross, scroll to step through the cuts, and drag with the right button to pan.</p></div>
<div id="still" hidden>${note('This browser has no WebGL 2, so the figure is not interactive.')}${new Markup(still.toSvg())}</div>`;
    const libraries = [new TextDecoder().decode(await readAsset('niivue.txt'))];
    return saveIfAsked(new HtmlPage(htmlOf({ title, kind: 'viewer', body, libraries, data })), settings);
  });
}
