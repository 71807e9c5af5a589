import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import * as v from 'valibot';
import { FileError, OptionError } from '../core/errors.js';
import { checkPath, readWholeFile, writeAtomically } from '../core/files.js';
import { once } from '../core/lazy.js';
import { runOptions } from '../core/monitor.js';
import { numberFrom, option, optional, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { showList } from '../core/wording.js';
import { readAsset } from './assets.js';
import { box, LIGHT, moved, stacked, type Drawing, type Theme } from './drawing/layout.js';
import { markup } from './drawing/markup.js';
import { Raster } from './drawing/raster.js';
import { FONT_FAMILY, missingGlyphs, paragraph, TEXT_SIZE } from './drawing/text.js';

const FIGURE_FILE = /\.(svg|png)$/i;
const MARGIN = 10;
const PIXELS_PER_INCH = 96;
const MAX_PIXELS = 1e8;

/** What every figure takes. */
export const figureOptions = {
  title: optional(v.string(), 'a text'),
  /** Also write the figure there. */
  outputFile: optional(v.pipe(v.string(), v.regex(FIGURE_FILE)), 'a path that ends in .svg or .png'),
  ...runOptions,
};

const pngOptions = {
  dpi: option(numberFrom(10, 2400), 300, 'a number from 10 to 2400'),
  /** For scripts other than Latin, Greek, Cyrillic and Hebrew. */
  fonts: option(v.array(v.string()), [], 'a list of paths of TrueType or OpenType files'),
};

export type PngOptions = Options<typeof pngOptions>;

const renderer = once(async () => {
  const { initWasm, Resvg } = await import('@resvg/resvg-wasm');
  const wasm = await readFile(createRequire(import.meta.url).resolve('@resvg/resvg-wasm/index_bg.wasm'));
  // It refuses a second start, and the user's program may have made the first.
  await initWasm(wasm).catch((error: unknown) => {
    if (!String(error).includes('Already initialized')) throw error;
  });
  return { Resvg, fonts: [readAsset('Arimo-Regular.ttf'), readAsset('Arimo-Bold.ttf')] };
});

export interface Frame {
  readonly title: string | null;
  readonly notes?: readonly (string | null)[];
  readonly theme?: Theme;
}

/** A drawing that can be written as SVG or PNG. Sizes are in CSS pixels, 96 to the inch. */
export class Figure {
  /** What the figure says below itself, such as that its map is empty. */
  readonly notes: readonly string[];
  readonly #frame: Frame;
  readonly #draw: () => Drawing;
  #page: Drawing | null = null;

  /** @internal */
  constructor(draw: () => Drawing, frame: Frame) {
    this.#draw = draw;
    this.#frame = frame;
    this.notes = frame.notes?.filter((note) => note !== null) ?? [];
  }

  get width(): number {
    return this.#drawn().width;
  }

  get height(): number {
    return this.#drawn().height;
  }

  /** Text and lines are vectors, and slices are embedded pictures. It refers to no other file. */
  toSvg(): string {
    const { width, height, body } = this.#drawn();
    const { ink } = this.#frame.theme ?? LIGHT;
    return markup`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${FONT_FAMILY}" font-size="${TEXT_SIZE}" fill="${ink}">${body}</svg>`
      .source;
  }

  /** The same on every machine: the font comes with the package. */
  async toPng(options: PngOptions = {}): Promise<Uint8Array> {
    const { dpi, fonts } = resolveOptions('toPng', pngOptions, options);
    const svg = this.toSvg();
    const zoom = dpi / PIXELS_PER_INCH;
    if (this.width * this.height * zoom ** 2 > MAX_PIXELS) {
      throw new OptionError(
        `At ${dpi} dpi this figure has over the limit of ${MAX_PIXELS} pixels. Lower dpi, or write it as SVG.`,
      );
    }
    const missing = fonts.length === 0 ? missingGlyphs(svg) : [];
    if (missing.length > 0) {
      warn(
        'VOXLEARN_MISSING_GLYPHS',
        `The figure's font lacks ${showList(missing)}. Give a font that has them, as in savefig(path, { fonts: ['font.ttf'] }), or write SVG.`,
      );
    }
    const { Resvg, fonts: own } = await renderer();
    const more = await Promise.all(fonts.map((path) => readWholeFile(path)));
    const scene = new Resvg(svg, { font: { fontBuffers: [...own, ...more] }, fitTo: { mode: 'zoom', value: zoom } });
    const picture = scene.render();
    try {
      return new Raster(picture.width, picture.height, picture.pixels).toPng(dpi);
    } finally {
      picture.free();
      scene.free();
    }
  }

  /** Writes a .svg or a .png file. */
  async savefig(path: string, options: PngOptions = {}): Promise<void> {
    checkPath(path);
    const settings = resolveOptions('savefig', pngOptions, options);
    if (!FIGURE_FILE.test(path))
      throw new FileError(`Cannot tell the format of ${path}. End the name with .svg or .png.`);
    await writeAtomically([{ path, content: /svg$/i.test(path) ? this.toSvg() : [await this.toPng(settings)] }]);
  }

  /** @internal For a figure that has been added to. */
  protected redraw(): this {
    this.#page = null;
    return this;
  }

  #drawn(): Drawing {
    if (this.#page !== null) return this.#page;
    const drawing = this.#draw();
    const { title, theme = LIGHT } = this.#frame;
    const room = Math.max(drawing.width, 320);
    const content = stacked(
      [
        title === null ? null : paragraph(title, room, { size: 14, isBold: true }),
        drawing,
        ...this.notes.map((note) => paragraph(note, room, { size: 11, color: theme.muted })),
      ],
      6,
    );
    const [width, height] = [content.width, content.height].map((size) => Math.ceil(size + 2 * MARGIN));
    // The paper overshoots, so that a PNG whose size is rounded up has no half-transparent edge.
    const body = [box(0, 0, width + 10, height + 10, theme.paper), moved(MARGIN, MARGIN, content.body)];
    return (this.#page = { width, height, body });
  }
}

/** The last step of every plot function. */
export async function delivered<Drawn extends Figure>(
  figure: Drawn,
  { outputFile, signal }: Resolved<typeof figureOptions>,
): Promise<Drawn> {
  signal?.throwIfAborted();
  if (outputFile !== null) await figure.savefig(outputFile);
  return figure;
}
