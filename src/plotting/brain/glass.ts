// The see-through brain: the template's surface in faint relief, with its outline.
import { blur2 } from 'd3-array';
import { choice, flag, withDefault, type Resolved } from '../../core/options.js';
import { triple } from '../../image/grid.js';
import { rgbOf } from '../drawing/colors.js';
import { DARK, LIGHT, type Drawing, type Theme } from '../drawing/layout.js';
import { markup } from '../drawing/markup.js';
import { clamp } from '../drawing/numbers.js';
import { delivered } from '../figure.js';
import { template, type Anatomy } from './anatomy.js';
import { BrainFigure, brainOptions, opacityOption } from './brain-figure.js';
import { outline } from './layers.js';
import { sample, type PanelLayer, type View } from './panel.js';
import { joinBounds, type Bounds, type Volume } from './volume.js';

const MODES = ['ortho', 'x', 'y', 'z', 'xz', 'yx', 'yz', 'l', 'r', 'lr', 'lzr', 'lyr', 'lzry', 'lyrz'] as const;

export const glassOptions = {
  /** One letter for each view, from left to right: `l` and `r` show one hemisphere from its side. */
  displayMode: choice(MODES, 'ortho'),
  blackBg: flag(false),
  /** The strength of the brain's relief and outline. */
  alpha: withDefault(opacityOption, 0.7),
  ...brainOptions,
};

/** Of the brightest white matter. The surface at this level runs through the cortex, and so dips into the sulci. */
const SURFACE_LEVEL = 0.72;

interface Relief {
  /** How dark each line of sight is, from 0 to 1. */
  readonly shade: Volume;
  readonly silhouette: Volume;
}

/** Blurs the rows of a picture in place. */
const blurred = (data: Float64Array, width: number, radius: number): Float64Array =>
  blur2({ data, width }, radius).data as Float64Array;

/** Seen from the right, from behind or from above. The template is symmetric, and lies along the axes. */
function reliefOf({ volume: { shape, affine, data, name }, window }: Anatomy, axis: number): Relief {
  const strides = [1, shape[0], shape[0] * shape[1]];
  const [across, up] = [0, 1, 2].filter((other) => other !== axis);
  const width = shape[across];
  const length = shape[axis];
  const level = SURFACE_LEVEL * window[1];
  const [start, step] = axis === 1 ? [0, strides[axis]] : [(length - 1) * strides[axis], -strides[axis]];
  const depths = new Float64Array(width * shape[up]);
  const inside = new Float64Array(width * shape[up]);
  for (let pixel = 0; pixel < depths.length; pixel++) {
    let voxel = start + (pixel % width) * strides[across] + Math.floor(pixel / width) * strides[up];
    let depth = 0;
    let before = 0;
    for (; depth < length && data[voxel] < level; depth++, voxel += step) {
      before = data[voxel];
      if (before > 0.55 * window[1]) inside[pixel] = 1;
    }
    if (depth < length) inside[pixel] = 1;
    depths[pixel] = depth < length ? depth - (data[voxel] - level) / (data[voxel] - before) : NaN;
  }
  const weights = blurred(
    depths.map((depth) => Number(depth >= -1)),
    width,
    3,
  );
  const around = blurred(
    depths.map((depth) => depth || 0),
    width,
    3,
  );
  // What lies deeper than its surroundings is a sulcus, or is just behind an edge.
  const hollows = depths.map((depth, pixel) => Math.tanh(Math.max(0, depth - around[pixel] / weights[pixel] || 0) / 5));
  const flat = (values: Float64Array): Volume => ({
    name,
    shape: triple((other) => (other === axis ? 1 : shape[other])),
    affine: affine.map((row, other) => (other === axis ? row.with(3, 0) : row)),
    data: values,
  });
  const silhouette = blurred(inside, width, 1.2);
  const shade = blurred(hollows, width, 0.4).map(
    (hollow, pixel) => clamp(2 * silhouette[pixel] - 1, 0, 1) * (0.06 + hollow),
  );
  return { shade: flat(shade), silhouette: flat(silhouette) };
}

const reliefs = new Map<number, Relief>();

function glassLayers(anatomy: Anatomy, theme: Theme, strength: number): [PanelLayer, PanelLayer] {
  const reliefFor = ({ axis }: View): Relief =>
    reliefs.get(axis) ?? (reliefs.set(axis, reliefOf(anatomy, axis)).get(axis) as Relief);
  const ink = rgbOf(theme.ink);
  const relief: PanelLayer = (panel) => {
    const raster = panel.raster(Math.min(3, 2 / panel.scale));
    sample(panel, raster, reliefFor(panel.view).shade, true).blended.forEach(
      (shade, pixel) => shade > 0 && raster.paint(pixel, ink, Math.min(1, 0.55 * strength * shade)),
    );
    return raster.toImage(panel.width, panel.height);
  };
  const edge: PanelLayer = (panel) => {
    const raster = panel.raster(1 / panel.scale);
    const inside = sample(panel, raster, reliefFor(panel.view).silhouette, true).blended.map((share) => share || 0);
    return markup`<path d="${outline(panel, raster, inside, 0.5)}" fill="none" stroke="${theme.ink}" stroke-opacity="${strength}" stroke-width="1" stroke-linejoin="round"/>`;
  };
  return [relief, edge];
}

function viewsOf(mode: string): View[] {
  return Array.from(mode === 'ortho' ? 'xyz' : mode, (letter) =>
    'xyz'.includes(letter)
      ? { axis: 'xyz'.indexOf(letter), cut: null }
      : { axis: 0, cut: null, side: letter === 'l' ? 'left' : 'right' },
  );
}

export interface GlassContent {
  readonly layers: (theme: Theme) => PanelLayer[];
  readonly bounds: Bounds | null;
  readonly key: ((height: number, theme: Theme) => Drawing) | null;
  readonly note: string | null;
}

export async function glassFigure(
  content: GlassContent,
  settings: Resolved<typeof glassOptions>,
): Promise<BrainFigure> {
  const anatomy = await template();
  const theme = settings.blackBg ? DARK : LIGHT;
  const { key } = content;
  const scene = {
    rows: [viewsOf(settings.displayMode)],
    bounds: joinBounds([anatomy.bounds, content.bounds]) as Bounds,
    theme,
    layers: [...glassLayers(anatomy, theme, settings.alpha), ...content.layers(theme)],
    key: key && ((height: number) => key(height, theme)),
    notes: [content.note],
  };
  return delivered(new BrainFigure(scene, settings), settings);
}
