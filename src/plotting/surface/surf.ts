import * as v from 'valibot';
import { argmax, isRecord } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import {
  choice,
  finiteNumber,
  flag,
  option,
  optional,
  resolveOptions,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { capitalised, showList } from '../../core/wording.js';
import type { Mesh } from '../../image/surface/mesh.js';
import { SurfaceImage, type Side } from '../../image/surface/surface-image.js';
import { quantile } from '../../stats/order.js';
import { brainOptions } from '../brain/brain-figure.js';
import { colorbarOptions, ColorScale, limitOptions, symmetricOption, thresholdOption } from '../drawing/color-scale.js';
import { cmapOption } from '../drawing/colors.js';
import { colorbar } from '../drawing/keys.js';
import { beside, inRows, LIGHT, stacked, type Drawing } from '../drawing/layout.js';
import { clamp, extentOf } from '../drawing/numbers.js';
import type { Rgb } from '../drawing/raster.js';
import { paragraph } from '../drawing/text.js';
import { delivered, Figure, figureOptions } from '../figure.js';
import { regionOptions, regionsOf } from '../regions.js';
import { isSurfaceMap, meshesOf, valuesOn, type SurfaceMap, type SurfaceMesh } from './hemispheres.js';
import { render, type Camera, type Paint, type PaintedMesh } from './render.js';

/** For the left hemisphere. From above and from below, the nose is at the top. */
const CAMERAS = {
  lateral: [0, 180],
  medial: [0, 0],
  dorsal: [90, 270],
  ventral: [-90, 90],
  anterior: [0, 90],
  posterior: [0, 270],
} as const;

type ViewName = keyof typeof CAMERAS;

const viewSchema = v.union([
  v.picklist(Object.keys(CAMERAS) as ViewName[]),
  v.strictTuple([finiteNumber, finiteNumber]),
]);

const surfaceOptions = {
  /** By default, every hemisphere that the mesh has. */
  hemi: choice(['left', 'right', 'both', null], null),
  /** By default, the lateral and the medial view. Two numbers are an elevation and an azimuth in degrees. */
  view: option<ViewName | Camera | readonly (ViewName | Camera)[]>(
    v.union([viewSchema, v.pipe(v.array(viewSchema), v.nonEmpty(), v.maxLength(12))]),
    ['lateral', 'medial'],
    `one of ${showList(Object.keys(CAMERAS))}, or [elevation, azimuth], or a list of those`,
  ),
  /** Such as the depth of the sulci, in grey: higher values are darker. */
  bgMap: optional(v.custom<SurfaceMap>(isSurfaceMap), 'a value for each vertex, the path of a file of them'),
  /** Let `bgMap` also darken the map's colours. */
  bgOnData: flag(false),
  /** Name each view. */
  annotate: brainOptions.annotate,
  panelSize: brainOptions.panelSize,
  ...figureOptions,
};

const surfOptions = {
  threshold: thresholdOption(null),
  /** By default `'RdBu_r'` for values of both signs, and otherwise `'viridis'`. */
  cmap: cmapOption(null),
  ...limitOptions,
  symmetricCbar: symmetricOption,
  ...colorbarOptions,
  ...surfaceOptions,
};

const roiOptions = { ...regionOptions, ...surfaceOptions };

export type SurfOptions = Options<typeof surfOptions>;
export type SurfRoiOptions = Options<typeof roiOptions>;

/** The colour of a map at a point of a face; `null` where the background shows. */
type MapPaint = (...point: Parameters<Paint>) => Rgb | null;

interface Hemisphere {
  readonly side: Side;
  readonly mesh: Mesh;
  readonly values: Float64Array | null;
  /** From 0 to 1. */
  readonly darkness: Float64Array | null;
}

interface Coloring {
  readonly paintOf: (values: Float64Array) => MapPaint;
  readonly key: ((height: number) => Drawing) | null;
  readonly note: string | null;
}

/** In millimetres, between hemispheres that would otherwise overlap, as inflated ones do. */
const GAP = 3;

const mix = (values: Float64Array, vertices: Int32Array, weights: Float64Array): number =>
  values[vertices[0]] * weights[0] + values[vertices[1]] * weights[1] + values[vertices[2]] * weights[2];

function darknessOf(values: Float64Array): Float64Array {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length === 0 ? [0, 0] : [quantile(finite, 0.02), quantile(finite, 0.98)];
  return values.map((value) => clamp((value - low) / (high - low), 0, 1) || 0);
}

async function loadHemispheres(
  surfMesh: SurfaceMesh | null,
  surfMap: SurfaceMap | null,
  { hemi, bgMap }: Resolved<typeof surfaceOptions>,
): Promise<Hemisphere[]> {
  const shape = surfMesh ?? surfMap;
  const map = surfMap ?? (surfMesh instanceof SurfaceImage ? surfMesh : null);
  if (surfMesh === null && !(shape instanceof SurfaceImage))
    throw new DataError('There is no mesh to draw on. Give one first, or give a SurfaceImage.');
  const meshes = await meshesOf(shape as SurfaceMesh, hemi);
  return Promise.all(
    meshes.map(async (own) => ({
      side: own[0],
      mesh: own[1],
      values: map === null ? null : await valuesOn(own, map, 'surfMap', meshes.length),
      darkness: bgMap === null ? null : darknessOf(await valuesOn(own, bgMap, 'bgMap', meshes.length)),
    })),
  );
}

function paintFor({ values, darkness }: Hemisphere, { paintOf }: Coloring, bgOnData: boolean): Paint {
  const mapPaint = values && paintOf(values);
  return (vertices, weights) => {
    const color = mapPaint?.(vertices, weights);
    const shade = darkness ? 1 - 0.42 * mix(darkness, vertices, weights) : 0.92;
    if (!color) return [242 * shade, 242 * shade, 242 * shade];
    return bgOnData ? [color[0] * shade, color[1] * shade, color[2] * shade] : color;
  };
}

async function surfaceFigure(
  hemispheres: Hemisphere[],
  coloring: Coloring,
  settings: Resolved<typeof surfaceOptions>,
): Promise<Figure> {
  const { view, annotate, bgOnData, title } = settings;
  const extents = hemispheres.map(({ mesh }) =>
    [0, 1, 2].map((axis) => extentOf(mesh.coordinates.getColumn(axis)) ?? [0, 0]),
  );
  const overlap = extents.length === 2 ? Math.max(0, extents[0][0][1] - extents[1][0][0] + GAP) : 0;
  const painted = hemispheres.map((own, place) => ({
    ...own,
    paint: paintFor(own, coloring, bgOnData),
    shift: place * overlap,
  }));
  const views = (typeof view === 'string' || typeof view[0] === 'number' ? [view] : view) as (ViewName | Camera)[];
  const shots = views.flatMap((own): { meshes: PaintedMesh[]; camera: Camera; caption: string }[] => {
    if (own !== 'lateral' && own !== 'medial') {
      const camera = typeof own === 'string' ? CAMERAS[own] : own;
      const name = typeof own === 'string' ? own : `${own[0]}°, ${own[1]}°`;
      if (painted.length === 1) return [{ meshes: painted, camera, caption: `${painted[0].side} ${name}` }];
      const isMirrored = Math.sin((camera[1] * Math.PI) / 180) > 0;
      return [{ meshes: painted, camera, caption: isMirrored ? `R · ${name} · L` : `L · ${name} · R` }];
    }
    return painted.map((mesh) => ({
      meshes: [mesh],
      camera: [0, mesh.side === 'left' ? CAMERAS[own][1] : 180 - CAMERAS[own][1]],
      caption: `${mesh.side} ${own}`,
    }));
  });
  const longest = Math.max(...extents.flat().map(([low, high]) => high - low)) || 1;
  const scale = (settings.panelSize ?? (shots.length > 4 ? 220 : 270)) / longest;
  const panels = shots.map(({ meshes, camera, caption }) =>
    stacked([render(meshes, camera, scale), annotate ? paragraph(capitalised(caption), 200) : null], 3, 0.5),
  );
  const grid = stacked(
    inRows(panels, shots.length === 4 ? 2 : 3).map((row) => beside(row, 14, 1)),
    10,
    0.5,
  );
  const drawing = beside([grid, coloring.key?.(clamp(0.72 * grid.height, 90, 240)) ?? null], 16);
  return delivered(new Figure(() => drawing, { title, notes: [coloring.note] }), settings);
}

/** The map may be left out, so that the options come second. */
function sortArguments(second: unknown, third: unknown): [SurfaceMap | null, unknown] {
  const hasNoMap = third === undefined && isRecord(second) && !isSurfaceMap(second);
  return hasNoMap ? [null, second] : [second ?? null, third ?? {}];
}

const allValues = (hemispheres: Hemisphere[]): number[] =>
  hemispheres.flatMap(({ values }) => Array.from(values ?? []));

export async function plotSurf(
  surfMesh: SurfaceMesh | null,
  surfMap?: SurfaceMap | SurfOptions | null,
  options?: SurfOptions,
): Promise<Figure> {
  const [map, given] = sortArguments(surfMap, options);
  const settings = resolveOptions('plotSurf', surfOptions, given);
  const hemispheres = await loadHemispheres(surfMesh, map, settings);
  const values = allValues(hemispheres);
  const [least, most] = extentOf(values) ?? [0, 0];
  const scale = new ColorScale(values, {
    ...settings,
    cmap: settings.cmap ?? (least < 0 && most > 0 ? 'RdBu_r' : 'viridis'),
  });
  const note = values.length === 0 ? null : scale.emptiness('the map');
  const paintOf: Coloring['paintOf'] = (own) => (vertices, weights) => {
    const blended = mix(own, vertices, weights);
    const nearest = own[vertices[argmax(weights)]];
    // Next to a vertex that was left out, there is nothing to blend with.
    const value = vertices.every((vertex) => own[vertex] !== 0 && Number.isFinite(own[vertex])) ? blended : nearest;
    return note === null && scale.shows(value) ? scale.colorOf(value) : null;
  };
  const hasKey = settings.colorbar && values.length > 0 && note === null;
  const key = hasKey ? (height: number) => colorbar(scale, height, settings, LIGHT) : null;
  return surfaceFigure(hemispheres, { paintOf, key, note }, settings);
}

export async function plotSurfRoi(
  surfMesh: SurfaceMesh | null,
  roiMap?: SurfaceMap | SurfRoiOptions | null,
  options?: SurfRoiOptions,
): Promise<Figure> {
  const [map, given] = sortArguments(roiMap, options);
  const settings = resolveOptions('plotSurfRoi', roiOptions, given);
  const hemispheres = await loadHemispheres(surfMesh, map, settings);
  const values = allValues(hemispheres);
  const image = map ?? surfMesh;
  const fraction = values.find((value) => value % 1);
  if (fraction !== undefined)
    throw new DataError(`roiMap holds ${fraction}, but labels must be integers. Draw other values with plotSurf.`);
  const names = image instanceof SurfaceImage ? Object.values(image.labels).flat() : [];
  const { colors, key, note } = await regionsOf(values, names.length > 0 ? names : null, settings);
  const paintOf: Coloring['paintOf'] = (own) => (vertices, weights) => {
    const shareOf = (corner: number): number =>
      vertices.reduce(
        (total, vertex, other) => total + (own[vertex] === own[vertices[corner]] ? weights[other] : 0),
        0,
      );
    return colors.get(own[vertices[argmax([shareOf(0), shareOf(1), shareOf(2)])]]) ?? null;
  };
  return surfaceFigure(hemispheres, { paintOf, key, note }, settings);
}
