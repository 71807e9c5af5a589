import * as v from 'valibot';
import { isList, magnitude, toFloats } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { numberFrom, option, optional, resolveOptions, type Options, type Resolved } from '../../core/options.js';
import { count, show } from '../../core/wording.js';
import { triple, type Triple } from '../../image/grid.js';
import { asMatrix, type Matrix, type MatrixLike } from '../../linalg/matrix.js';
import { colorbarOptions, ColorScale, limitOptions, thresholdOption } from '../drawing/color-scale.js';
import { categoryColors, cmapOption, hexOf } from '../drawing/colors.js';
import { colorbar } from '../drawing/keys.js';
import { line } from '../drawing/layout.js';
import { markup, type Content } from '../drawing/markup.js';
import { clamp } from '../drawing/numbers.js';
import { colorsSchema, oneEach, pointsOf, radiusOf, sizesSchema, type BrainFigure } from './brain-figure.js';
import { glassFigure, glassOptions, type GlassContent } from './glass.js';
import { markerLayer, type Marker } from './layers.js';
import { isOnSide, type Panel, type PanelLayer } from './panel.js';
import { joinBounds } from './volume.js';

/** The square of the diameter in points, as in matplotlib. `'auto'` shrinks as the nodes grow in number. */
const nodeSize = option(v.union([v.literal('auto'), sizesSchema]), 'auto', "a size, one for each node, or 'auto'");

const connectomeOptions = {
  /** Weaker edges are not drawn. */
  edgeThreshold: thresholdOption(null),
  edgeCmap: cmapOption('RdBu_r'),
  edgeVmin: limitOptions.vmin,
  edgeVmax: limitOptions.vmax,
  /** Of the strongest edge, in pixels. */
  edgeWidth: optional(numberFrom(0.1, 20), 'a width from 0.1 to 20 pixels'),
  nodeColor: option(v.union([v.literal('auto'), colorsSchema]), 'auto', "a colour, one for each node, or 'auto'"),
  nodeSize,
  ...colorbarOptions,
  ...glassOptions,
};

const markersOptions = {
  nodeThreshold: thresholdOption(null),
  nodeCmap: cmapOption('viridis'),
  nodeVmin: limitOptions.vmin,
  nodeVmax: limitOptions.vmax,
  nodeSize,
  ...colorbarOptions,
  ...glassOptions,
};

export type ConnectomeOptions = Options<typeof connectomeOptions>;

const MAX_EDGES = 100_000;
/** Beyond this many nodes, a colour for each would only distract from the edges. */
const MAX_COLORED_NODES = 20;
/** In millimetres, for a marker at the edge of a panel. */
const NODE_ROOM = 5;

interface Edge {
  readonly from: number;
  readonly to: number;
  readonly weight: number;
}

function markersOf(points: Triple[], colors: string[], size: typeof nodeSize.default): Marker[] {
  const sizes = oneEach(
    size === 'auto' ? clamp(2000 / points.length, 12, 50) : size,
    points.length,
    'nodeSize',
    'node',
  );
  return points.map((point, node) => ({ point, color: colors[node], radius: radiusOf(sizes[node]) }));
}

function framing(
  points: Triple[],
  scale: ColorScale,
  subject: string,
  settings: Resolved<typeof colorbarOptions>,
): Omit<GlassContent, 'layers'> {
  const note = scale.emptiness(subject);
  const around = (point: Triple, room: number): Triple => triple((axis) => point[axis] + room);
  return {
    bounds: joinBounds(points.map((point) => ({ low: around(point, -NODE_ROOM), high: around(point, NODE_ROOM) }))),
    key: settings.colorbar && note === null ? (height, theme) => colorbar(scale, height, settings, theme) : null,
    note,
  };
}

function isSymmetric({ rows, data }: Matrix): boolean {
  const tolerance = 1e-5 * magnitude(data.filter(Number.isFinite));
  return !data.some((value, at) => Math.abs(value - data[(at % rows) * rows + Math.floor(at / rows)]) > tolerance);
}

/** The head of an arrow that ends at the rim of a node. */
function arrowhead([x1, y1]: number[], [x2, y2]: number[], radius: number, width: number, color: string): Content {
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const length = 4 + 2 * width;
  return markup`<path transform="translate(${x2} ${y2}) rotate(${angle})" d="M${-radius} 0l${-length} ${length / 2.5}v${-length / 1.25}z" fill="${color}"/>`;
}

function edgeLayer(edges: Edge[], nodes: Marker[], scale: ColorScale, widest: number, isDirected: boolean): PanelLayer {
  const strongest = Math.max(-scale.low, scale.high);
  const draw = (panel: Panel, { from, to, weight }: Edge): Content => {
    if (![from, to].every((node) => isOnSide(panel.view, nodes[node].point[0]))) return null;
    const start = panel.toPage(nodes[from].point);
    const end = panel.toPage(nodes[to].point);
    const color = hexOf(scale.colorOf(weight));
    const width = widest * clamp(Math.abs(weight) / strongest, 0.2, 1);
    return [line(...start, ...end, color, width), isDirected && arrowhead(start, end, nodes[to].radius, width, color)];
  };
  return (panel) =>
    markup`<g stroke-linecap="round" stroke-opacity="0.9">${edges.map((edge) => draw(panel, edge))}</g>`;
}

export async function plotConnectome(
  adjacencyMatrix: MatrixLike,
  nodeCoords: MatrixLike,
  options: ConnectomeOptions = {},
): Promise<BrainFigure> {
  const settings = resolveOptions('plotConnectome', connectomeOptions, options);
  const matrix = asMatrix(adjacencyMatrix, 'adjacencyMatrix');
  const points = pointsOf(nodeCoords, 'nodeCoords');
  if (matrix.rows !== matrix.columns || matrix.rows !== points.length) {
    throw new DataError(
      `adjacencyMatrix is ${matrix.rows} × ${matrix.columns}, but nodeCoords has ${count(points.length, 'node')}. Give a row and a column for each node.`,
    );
  }
  const isDirected = !isSymmetric(matrix);
  const weights = matrix.data.map((weight, at) => {
    const row = Math.floor(at / matrix.rows);
    const column = at % matrix.rows;
    return column < row || (isDirected && column > row) ? weight : 0;
  });
  const { edgeCmap: cmap, edgeVmin: vmin, edgeVmax: vmax, edgeThreshold, nodeColor } = settings;
  const scale = new ColorScale(weights, { cmap, vmin, vmax, threshold: edgeThreshold ?? 0 });
  const edges: Edge[] = [];
  weights.forEach((weight, at) => {
    if (
      scale.shows(weight) &&
      edges.push({ from: Math.floor(at / matrix.rows), to: at % matrix.rows, weight }) > MAX_EDGES
    )
      throw new DataError(`There are over ${MAX_EDGES} edges to draw. Set an edgeThreshold, such as '99%'.`);
  });
  edges.sort((a, b) => Math.abs(a.weight) - Math.abs(b.weight));

  const automatic = points.length > MAX_COLORED_NODES ? '#56606b' : categoryColors(points.length).map(hexOf);
  const colors = oneEach(nodeColor === 'auto' ? automatic : nodeColor, points.length, 'nodeColor', 'node');
  const nodes = markersOf(points, colors, settings.nodeSize);
  const widest = settings.edgeWidth ?? clamp(20 / Math.sqrt(edges.length), 1, 3.5);
  const layers: GlassContent['layers'] = (theme) => [
    edgeLayer(edges, nodes, scale, widest, isDirected),
    markerLayer(nodes, theme),
  ];
  return glassFigure({ layers, ...framing(points, scale, 'the connectome', settings) }, settings);
}

export async function plotMarkers(
  nodeValues: ArrayLike<number>,
  nodeCoords: MatrixLike,
  options: Options<typeof markersOptions> = {},
): Promise<BrainFigure> {
  const settings = resolveOptions('plotMarkers', markersOptions, options);
  const points = pointsOf(nodeCoords, 'nodeCoords');
  if (!isList(nodeValues) || nodeValues.length !== points.length)
    throw new DataError(
      `nodeValues must have a number for each of ${count(points.length, 'node')}, not ${show(nodeValues)}.`,
    );
  const values = toFloats(nodeValues, 'nodeValues');
  const { nodeCmap: cmap, nodeVmin: vmin, nodeVmax: vmax, nodeThreshold: threshold } = settings;
  const scale = new ColorScale(values, { cmap, vmin, vmax, threshold });
  const colors = Array.from(values, (value) => hexOf(scale.colorOf(value || 0)));
  const nodes = markersOf(points, colors, settings.nodeSize).filter((_, node) => scale.shows(values[node]));
  const layers: GlassContent['layers'] = (theme) => [markerLayer(nodes, theme)];
  return glassFigure({ layers, ...framing(points, scale, 'nodeValues', settings) }, settings);
}
