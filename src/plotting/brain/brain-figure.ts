import * as v from 'valibot';
import { isList } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { Monitor } from '../../core/monitor.js';
import {
  choice,
  finiteNumber,
  flag,
  listOf,
  numberFrom,
  option,
  optional,
  positiveNumber,
  resolveOptions,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { count } from '../../core/wording.js';
import type { Triple } from '../../image/grid.js';
import type { Image } from '../../image/nifti-image.js';
import { checkFinite } from '../../linalg/checks.js';
import { asMatrix, type MatrixLike } from '../../linalg/matrix.js';
import { ColorScale, limitOptions, thresholdOption } from '../drawing/color-scale.js';
import { cmapOption, colorSchema } from '../drawing/colors.js';
import { beside, moved, stacked, type Drawing, type Theme } from '../drawing/layout.js';
import type { Content } from '../drawing/markup.js';
import { clamp, extentOf, numeral } from '../drawing/numbers.js';
import { text, textWidth } from '../drawing/text.js';
import { Figure, figureOptions } from '../figure.js';
import { contourLayer, mapLayer, markerLayer } from './layers.js';
import { Panel, type PanelLayer, type View } from './panel.js';
import { loadVolume, type Bounds } from './volume.js';

/** What every figure of a brain in a volume takes. */
export const brainOptions = {
  /** Write L, R and the coordinates. */
  annotate: flag(true),
  /** Put the subject's left on the right of the page. */
  radiological: flag(false),
  /** The length of the brain on the page, in CSS pixels. Text keeps its size. */
  panelSize: optional(numberFrom(40, 1000), 'a number of pixels from 40 to 1000'),
  ...figureOptions,
};

export const opacityOption = option(numberFrom(0, 1), 1, 'a number from 0 to 1');

/** `'nearest'` draws each voxel as a block. The other two interpolate linearly within a cut. */
export const interpolationOption = choice(['continuous', 'linear', 'nearest'], 'continuous');

export const colorsSchema = v.union([colorSchema, listOf(colorSchema)]);
export const sizesSchema = v.union([numberFrom(0), listOf(numberFrom(0))]);

const overlayOptions = {
  cmap: cmapOption('RdBu_r'),
  threshold: thresholdOption(0),
  ...limitOptions,
  transparency: opacityOption,
  resamplingInterpolation: interpolationOption,
};

const contourOptions = {
  /** By default, half the largest value, which outlines a mask. A negative level outlines what is below it. */
  levels: optional<ArrayLike<number>>(listOf(finiteNumber), 'a list of numbers'),
  colors: option(colorsSchema, '#00a651', 'a colour, or one for each level'),
  linewidths: option(positiveNumber, 1.2, 'a width in pixels'),
  filled: flag(false),
};

const markerOptions = {
  markerColor: option(colorsSchema, '#d7301f', 'a colour, or one for each marker'),
  /** The square of the diameter in points, as in matplotlib. */
  markerSize: option(sizesSchema, 30, 'a size, or one for each marker'),
};

export const radiusOf = (size: number): number => (Math.sqrt(size) * 2) / 3;

/** An option that is one value for all, or a list with one for each. */
export function oneEach<Value>(given: Value | readonly Value[], length: number, name: string, item: string): Value[] {
  if (!isList(given)) return Array.from({ length }, () => given);
  if (given.length === length) return Array.from(given);
  throw new DataError(
    `${name} has ${count(given.length, 'value')} for ${count(length, item)}. Give one for each, or one for all.`,
  );
}

export function pointsOf(coords: MatrixLike, name: string): Triple[] {
  const matrix = asMatrix(coords, name);
  if (matrix.columns !== 3)
    throw new DataError(`${name} is ${matrix.rows} × ${matrix.columns}. Give one row of x, y and z for each point.`);
  checkFinite(matrix, name);
  return matrix.to2DArray() as Triple[];
}

export interface Scene {
  readonly rows: readonly (readonly View[])[];
  readonly bounds: Bounds;
  readonly theme: Theme;
  readonly layers: readonly PanelLayer[];
  /** Stays above whatever is added. */
  readonly cross?: PanelLayer | null;
  /** A colour bar or a legend for a height. */
  readonly key: ((height: number) => Drawing) | null;
  readonly notes: readonly (string | null)[];
}

const CAPTION_HEIGHT = 20;
const SIDE_MARK_HEIGHT = 12;

function captionOf({ axis, cut, side }: View): string {
  if (cut === null) return side === undefined ? '' : side === 'left' ? 'Left' : 'Right';
  return `${'xyz'[axis]} = ${numeral(Math.abs(cut - Math.round(cut)) < 0.5 - 1e-6 ? Math.round(cut) : cut, 4)}`;
}

interface Cell {
  readonly width: number;
  readonly height: number;
  readonly marksSides: boolean;
}

function annotated(panel: Panel, picture: Content, { width: least, height, marksSides }: Cell, theme: Theme): Drawing {
  const caption = captionOf(panel.view);
  const width = Math.max(least, textWidth(caption), 30);
  const own = Math.max(panel.width, 30);
  const [left, right] = panel.isMirrored ? ['R', 'L'] : ['L', 'R'];
  const style = { size: 11, color: theme.muted, anchor: 'middle' } as const;
  const reach = 0.42 * own;
  const body = [
    moved((width - panel.width) / 2, SIDE_MARK_HEIGHT + (height - panel.height) / 2, picture),
    marksSides &&
      panel.across === 0 && [text(width / 2 - reach, 5, left, style), text(width / 2 + reach, 5, right, style)],
    caption !== '' && text(width / 2, SIDE_MARK_HEIGHT + height + 12, caption, { anchor: 'middle' }),
  ];
  return { width, height: SIDE_MARK_HEIGHT + height + CAPTION_HEIGHT, body };
}

function drawScene(scene: Scene, added: readonly PanelLayer[], settings: Resolved<typeof brainOptions>): Drawing {
  const { bounds, theme, key } = scene;
  const columns = Math.max(...scene.rows.map(({ length }) => length));
  const size = settings.panelSize ?? clamp(820 / columns, 125, 230);
  const scale = size / Math.max(...bounds.high.map((high, axis) => high - bounds.low[axis]));
  const layers = [...scene.layers, ...added, ...(scene.cross ? [scene.cross] : [])];
  const rows = scene.rows.map((views) => views.map((view) => new Panel(view, bounds, scale, settings.radiological)));
  const columnWidth = rows.length > 1 ? Math.max(...rows.flat().map(({ width }) => width)) : 0;
  const drawRow = (row: Panel[]): Drawing[] =>
    row.map((panel, place) => {
      const width = Math.max(panel.width, columnWidth);
      const height = Math.max(...row.map((own) => own.height));
      const picture = layers.map((layer) => layer(panel));
      // In a long row, each R would stand next to the following L.
      if (settings.annotate)
        return annotated(panel, picture, { width, height, marksSides: columns <= 4 || place === 0 }, theme);
      return { width, height, body: moved((width - panel.width) / 2, (height - panel.height) / 2, picture) };
    });
  const panels = stacked(
    rows.map((row) => beside(drawRow(row), columns > 4 ? 5 : 12)),
    4,
  );
  return beside([panels, key?.(clamp(0.72 * panels.height, 90, 240)) ?? null], 16);
}

/** Cuts through a brain, or projections of one. More can be drawn on it. */
export class BrainFigure extends Figure {
  /** Where it is cut along each axis, in millimetres. */
  readonly cutCoords: Record<'x' | 'y' | 'z', number[]>;
  readonly #added: PanelLayer[];
  readonly #theme: Theme;

  /** @internal */
  constructor(scene: Scene, settings: Resolved<typeof brainOptions>) {
    const added: PanelLayer[] = [];
    super(() => drawScene(scene, added, settings), { title: settings.title, notes: scene.notes, theme: scene.theme });
    this.#added = added;
    this.#theme = scene.theme;
    const [x, y, z] = [0, 1, 2].map((along) =>
      scene.rows.flat().flatMap(({ axis, cut }) => (axis === along && cut !== null ? [cut] : [])),
    );
    this.cutCoords = { x, y, z };
  }

  /** Draws another map on top. */
  async addOverlay(img: Image, options: Options<typeof overlayOptions> = {}): Promise<this> {
    const settings = resolveOptions('addOverlay', overlayOptions, options);
    const volume = await loadVolume(img, 'map', 'addOverlay', new Monitor());
    const blends = settings.resamplingInterpolation !== 'nearest';
    return this.#add(mapLayer(volume, new ColorScale(volume.data, settings), blends, settings.transparency));
  }

  /** Outlines where an image reaches some levels. */
  async addContours(img: Image, options: Options<typeof contourOptions> = {}): Promise<this> {
    const { levels, colors, linewidths, filled } = resolveOptions('addContours', contourOptions, options);
    const volume = await loadVolume(img, 'map', 'addContours', new Monitor());
    const chosen = Array.from(levels ?? [(extentOf(volume.data)?.[1] ?? 0) / 2]);
    const lines = oneEach(colors, chosen.length, 'colors', 'level').map((color, at) => ({ color, level: chosen[at] }));
    return this.#add(contourLayer(volume, lines, linewidths, filled ? 0.5 : 0));
  }

  /** Draws a dot at each row of x, y and z. A cut shows those within 2 mm of it. */
  addMarkers(markerCoords: MatrixLike, options: Options<typeof markerOptions> = {}): this {
    const { markerColor, markerSize } = resolveOptions('addMarkers', markerOptions, options);
    const points = pointsOf(markerCoords, 'markerCoords');
    const colors = oneEach(markerColor, points.length, 'markerColor', 'marker');
    const sizes = oneEach(markerSize, points.length, 'markerSize', 'marker');
    const markers = points.map((point, at) => ({ point, color: colors[at], radius: radiusOf(sizes[at]) }));
    return this.#add(markerLayer(markers, this.#theme));
  }

  #add(layer: PanelLayer): this {
    this.#added.push(layer);
    return this.redraw();
  }
}
