// The XML extension of a CIFTI-2 file, in both directions. Dimension 0 is the samples, and 1 the greyordinates or parcels.
import { FileError } from '../../core/errors.js';
import { overLimit } from '../../core/files.js';
import { show, showCount } from '../../core/wording.js';
import { isAffine, sameGrid, triple, type Grid } from '../grid.js';
import { buildXml, labelTableNode, parseXml, readLabelTable, type Element, type XmlNode } from '../xml.js';
import { greyordinateCount, type BrainModel, type CiftiLayout, type Parcel, type SeriesAxis } from './cifti-image.js';

const INDEX_TYPE = 'CIFTI_INDEX_TYPE_';
const MILLIMETRES = -3;
/** For all the parcels of one dimension. A vertex is one index, and a voxel three. */
const MAX_PARCEL_INDICES = 2_000_000;

/** The numbers in a text. Parsing stops after `maxCount` + 1, so a damaged file cannot fill the memory. */
function numbersIn(text: string, maxCount = 16): number[] {
  const numbers: number[] = [];
  for (const [word] of text.matchAll(/[^\s,]+/g)) if (numbers.push(Number(word)) > maxCount) break;
  return numbers;
}

/** How many numbers a text has, up to `maxCount` + 1. Counting allocates nothing, so it is quicker than parsing. */
function countNumbers(text: string, maxCount: number): number {
  const word = /[^\s,]+/g;
  let count = 0;
  while (count <= maxCount && word.test(text)) count++;
  return count;
}

function readVolume(path: string, element: Element | undefined): Grid | null {
  if (element === undefined) return null;
  const sizes = numbersIn(element.attribute('VolumeDimensions'));
  const transform = element.child('TransformationMatrixVoxelIndicesIJKtoXYZ');
  const values = numbersIn(transform.text);
  const scale = 10 ** (transform.number('MeterExponent') - MILLIMETRES);
  const affine = [0, 1, 2, 3].map((row) =>
    values.slice(4 * row, 4 * row + 4).map((value) => (row < 3 ? value * scale : value)),
  );
  if (sizes.length !== 3 || !sizes.every((size) => Number.isInteger(size) && size > 0) || !isAffine(affine))
    throw new FileError(`${path} is damaged: its volume has no valid size or affine. Export it again.`);
  return { shape: triple((axis) => sizes[axis]), affine };
}

/** A reader of lists of indices, which throws once they have more than `max` in all. What is no index becomes −1. */
function indexReader(max: number, tooMany: () => FileError): (element: Element) => Int32Array {
  let remaining = max;
  return (element) => {
    const text = element.bulkText;
    if ((remaining -= countNumbers(text, remaining)) < 0) throw tooMany();
    const listed = numbersIn(text, max);
    return new Int32Array(listed.map((index) => (index === (index | 0) ? index : -1)));
  };
}

function readModels(path: string, map: Element, greyordinates: number): BrainModel[] {
  const indices = indexReader(
    3 * greyordinates,
    () => new FileError(`${path} is damaged: it lists more than its ${greyordinates} greyordinates. Export it again.`),
  );
  const elements = map.children('BrainModel').sort((a, b) => a.number('IndexOffset') - b.number('IndexOffset'));
  return elements.map((element) => {
    const structure = element.attribute('BrainStructure');
    const vertexCount = element.number('SurfaceNumberOfVertices');
    return element.attribute('ModelType') === 'CIFTI_MODEL_TYPE_SURFACE'
      ? { structure, vertices: indices(element.child('VertexIndices')), vertexCount }
      : { structure, voxels: indices(element.child('VoxelIndicesIJK')) };
  });
}

function readParcels(path: string, map: Element): Parcel[] {
  const indices = indexReader(MAX_PARCEL_INDICES, () =>
    overLimit(
      path,
      `${showCount(MAX_PARCEL_INDICES)} vertex and voxel indices in its parcels`,
      'Downsample the atlas.',
    ),
  );
  const vertexCounts = new Map(
    map.children('Surface').map((mesh) => [mesh.attribute('BrainStructure'), mesh.number('SurfaceNumberOfVertices')]),
  );
  return map.children('Parcel').map((parcel) => ({
    name: parcel.attribute('Name'),
    surfaces: parcel.children('Vertices').map((element) => {
      const structure = element.attribute('BrainStructure');
      return { structure, vertices: indices(element), vertexCount: vertexCounts.get(structure) ?? 0 };
    }),
    voxels: indices(parcel.child('VoxelIndicesIJK')),
  }));
}

function readSeries(element: Element): SeriesAxis {
  const scale = 10 ** element.number('SeriesExponent');
  return {
    start: element.number('SeriesStart') * scale,
    step: element.number('SeriesStep') * scale,
    unit: element.attribute('SeriesUnit'),
  };
}

export async function parseLayout(path: string, xml: Uint8Array, columnCount: number): Promise<CiftiLayout> {
  const root = await parseXml(path, xml, 'CIFTI', ['VertexIndices', 'Vertices', 'VoxelIndicesIJK']);
  if (root.number('Version') !== 2) {
    throw new FileError(
      `${path} is CIFTI version ${show(root.attribute('Version'))}, and only 2 is read. Convert it with wb_command -file-convert.`,
    );
  }
  const maps = root.child('Matrix').children('MatrixIndicesMap');
  const [rows, columns, third] = [0, 1, 2].map((dimension) =>
    maps.find((map) => numbersIn(map.attribute('AppliesToMatrixDimension')).includes(dimension)),
  );
  const types = [rows, columns, ...(third ? [third] : [])].map(
    (map) => map?.attribute('IndicesMapToDataType').replace(INDEX_TYPE, '') ?? 'nothing',
  );
  const kind = types.join(' by ');
  if (!rows || !columns || !/^((SERIES|SCALARS|LABELS) by (BRAIN_MODELS|PARCELS)|PARCELS by PARCELS)$/.test(kind))
    throw new FileError(
      `${path} holds ${kind}. Give a .dtseries, .dscalar, .dlabel, .ptseries, .pscalar or .pconn file.`,
    );
  const [rowType, columnType] = types;
  const [volume, rowVolume] = [columns, rows].map((map) => readVolume(path, map.children('Volume').at(0)));
  if (volume && rowVolume && !sameGrid(volume, rowVolume))
    throw new FileError(`${path} has its rows and its columns on two voxel grids. Parcellate both on one grid.`);
  const parcels = columnType === 'PARCELS' ? readParcels(path, columns) : null;
  const named = rows.children('NamedMap');
  return {
    brainModels: parcels === null ? readModels(path, columns, columnCount) : [],
    parcels,
    rowParcels: rowType !== 'PARCELS' ? null : rows === columns ? parcels : readParcels(path, rows),
    volume: volume ?? rowVolume,
    series: rowType === 'SERIES' ? readSeries(rows) : null,
    mapNames: rowType === 'SCALARS' || rowType === 'LABELS' ? named.map((map) => map.child('MapName').text) : null,
    labelTables: rowType === 'LABELS' ? named.map(readLabelTable) : null,
  };
}

function volumeNode(volume: Grid | null): XmlNode {
  if (volume === null) return {};
  const transform = { '@MeterExponent': MILLIMETRES, '#text': volume.affine.map((row) => row.join(' ')).join('\n') };
  return { Volume: { '@VolumeDimensions': volume.shape.join(), TransformationMatrixVoxelIndicesIJKtoXYZ: transform } };
}

function brainModelsNode({ brainModels, volume }: CiftiLayout): XmlNode {
  let offset = 0;
  const BrainModel = brainModels.map((model) => ({
    '@IndexOffset': (offset += greyordinateCount(model)) - greyordinateCount(model),
    '@IndexCount': greyordinateCount(model),
    '@BrainStructure': model.structure,
    ...('vertices' in model
      ? {
          '@ModelType': 'CIFTI_MODEL_TYPE_SURFACE',
          '@SurfaceNumberOfVertices': model.vertexCount,
          VertexIndices: model.vertices.join(' '),
        }
      : { '@ModelType': 'CIFTI_MODEL_TYPE_VOXELS', VoxelIndicesIJK: model.voxels.join(' ') }),
  }));
  return { '@IndicesMapToDataType': `${INDEX_TYPE}BRAIN_MODELS`, ...volumeNode(volume), BrainModel };
}

function parcelsNode(parcels: readonly Parcel[], volume: Grid | null): XmlNode {
  const meshes = new Map(parcels.flatMap(({ surfaces }) => surfaces.map((part) => [part.structure, part.vertexCount])));
  return {
    '@IndicesMapToDataType': `${INDEX_TYPE}PARCELS`,
    ...volumeNode(parcels.some(({ voxels }) => voxels.length > 0) ? volume : null),
    Surface: [...meshes].map(([structure, size]) => ({
      '@BrainStructure': structure,
      '@SurfaceNumberOfVertices': size,
    })),
    Parcel: parcels.map(({ name, surfaces, voxels }) => ({
      '@Name': name,
      Vertices: surfaces.map((part) => ({ '@BrainStructure': part.structure, '#text': part.vertices.join(' ') })),
      ...(voxels.length > 0 && { VoxelIndicesIJK: voxels.join(' ') }),
    })),
  };
}

function rowsNode({ rowParcels, volume, series, mapNames, labelTables }: CiftiLayout, length: number): XmlNode {
  if (rowParcels !== null) return parcelsNode(rowParcels, volume);
  if (series !== null) {
    return {
      '@IndicesMapToDataType': `${INDEX_TYPE}SERIES`,
      '@NumberOfSeriesPoints': length,
      '@SeriesExponent': 0,
      '@SeriesStart': series.start,
      '@SeriesStep': series.step,
      '@SeriesUnit': series.unit,
    };
  }
  return {
    '@IndicesMapToDataType': `${INDEX_TYPE}${labelTables === null ? 'SCALARS' : 'LABELS'}`,
    NamedMap: Array.from({ length }, (_, map) => ({
      MapName: mapNames?.[map] ?? `#${map + 1}`,
      ...(labelTables && { LabelTable: labelTableNode(labelTables[map]) }),
    })),
  };
}

/** The XML of a file. Its `length` rows are the first that the layout has of parcels, a series, atlases and plain maps. */
export function buildLayout(layout: CiftiLayout, length: number): Promise<string> {
  const { parcels, rowParcels, volume } = layout;
  const columns = parcels === null ? brainModelsNode(layout) : parcelsNode(parcels, volume);
  const maps: Record<string, XmlNode> =
    parcels !== null && rowParcels === parcels ? { '0,1': columns } : { 0: rowsNode(layout, length), 1: columns };
  const MatrixIndicesMap = Object.entries(maps).map(([dimensions, map]) => ({
    '@AppliesToMatrixDimension': dimensions,
    ...map,
  }));
  return buildXml({ CIFTI: { '@Version': 2, Matrix: { MatrixIndicesMap } } });
}
