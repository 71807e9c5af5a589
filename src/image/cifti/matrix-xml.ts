// The XML extension of a dense CIFTI-2 file, in both directions. Dimension 0 is the samples, and 1 the greyordinates.
import { FileError } from '../../core/errors.js';
import { show } from '../../core/wording.js';
import { isAffine, triple, type Grid } from '../grid.js';
import { buildXml, parseXml, readLabelTable, type Element, type XmlNode } from '../xml.js';
import { greyordinateCount, type BrainModel, type CiftiLayout, type SeriesAxis } from './cifti-image.js';

const INDEX_TYPE = 'CIFTI_INDEX_TYPE_';
const MILLIMETRES = -3;

/** The numbers in a text. Parsing stops after `maxCount` + 1, so a damaged file cannot fill the memory. */
function numbersIn(text: string, maxCount = 16): number[] {
  const numbers: number[] = [];
  for (const [word] of text.matchAll(/[^\s,]+/g)) if (numbers.push(Number(word)) > maxCount) break;
  return numbers;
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

function readModels(path: string, elements: Element[], greyordinates: number): BrainModel[] {
  let remaining = 3 * greyordinates;
  return elements.map((element) => {
    function indices(tag: string): Int32Array {
      const listed = numbersIn(element.bulkText(tag), remaining);
      if ((remaining -= listed.length) < 0)
        throw new FileError(
          `${path} is damaged: it lists more than its ${greyordinates} greyordinates. Export it again.`,
        );
      return new Int32Array(listed.map((index) => (index === (index | 0) ? index : -1)));
    }
    const structure = element.attribute('BrainStructure');
    return element.attribute('ModelType') === 'CIFTI_MODEL_TYPE_SURFACE'
      ? { structure, vertices: indices('VertexIndices'), vertexCount: element.number('SurfaceNumberOfVertices') }
      : { structure, voxels: indices('VoxelIndicesIJK') };
  });
}

function readSeries(element: Element): SeriesAxis {
  const scale = 10 ** element.number('SeriesExponent');
  return {
    start: element.number('SeriesStart') * scale,
    step: element.number('SeriesStep') * scale,
    unit: element.attribute('SeriesUnit'),
  };
}

export async function parseLayout(path: string, xml: Buffer, greyordinates: number): Promise<CiftiLayout> {
  const root = await parseXml(path, xml, 'CIFTI', ['VertexIndices', 'VoxelIndicesIJK']);
  if (root.number('Version') !== 2) {
    throw new FileError(
      `${path} is CIFTI version ${show(root.attribute('Version'))}, and only 2 is read. Convert it with wb_command -file-convert.`,
    );
  }
  const maps = root.child('Matrix').children('MatrixIndicesMap');
  const [samples, brainModelMap] = [0, 1].map((dimension) =>
    maps.find((map) => numbersIn(map.attribute('AppliesToMatrixDimension')).includes(dimension)),
  );
  const [sampleType, elementType] = [samples, brainModelMap].map(
    (map) => map?.attribute('IndicesMapToDataType').replace(INDEX_TYPE, '') ?? 'nothing',
  );
  if (
    samples === undefined ||
    brainModelMap === undefined ||
    elementType !== 'BRAIN_MODELS' ||
    !['SERIES', 'SCALARS', 'LABELS'].includes(sampleType)
  ) {
    throw new FileError(`${path} holds ${sampleType} by ${elementType}. Give a .dtseries, .dscalar or .dlabel file.`);
  }
  const models = brainModelMap.children('BrainModel').sort((a, b) => a.number('IndexOffset') - b.number('IndexOffset'));
  const named = samples.children('NamedMap');
  return {
    brainModels: readModels(path, models, greyordinates),
    volume: readVolume(path, brainModelMap.children('Volume').at(0)),
    series: sampleType === 'SERIES' ? readSeries(samples) : null,
    mapNames: sampleType === 'SERIES' ? null : named.map((map) => map.child('MapName').text),
    labelTables: sampleType === 'LABELS' ? named.map(readLabelTable) : null,
  };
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
  const Volume = volume && {
    '@VolumeDimensions': volume.shape.join(),
    TransformationMatrixVoxelIndicesIJKtoXYZ: {
      '@MeterExponent': MILLIMETRES,
      '#text': volume.affine.map((row) => row.join(' ')).join('\n'),
    },
  };
  return {
    '@AppliesToMatrixDimension': 1,
    '@IndicesMapToDataType': `${INDEX_TYPE}BRAIN_MODELS`,
    ...(Volume && { Volume }),
    BrainModel,
  };
}

/** The XML of a .dtseries if `series` is given, or else of a .dscalar. */
export function buildLayout(layout: CiftiLayout, length: number, series: SeriesAxis | null): Promise<string> {
  const samples = series
    ? {
        '@IndicesMapToDataType': `${INDEX_TYPE}SERIES`,
        '@NumberOfSeriesPoints': length,
        '@SeriesExponent': 0,
        '@SeriesStart': series.start,
        '@SeriesStep': series.step,
        '@SeriesUnit': series.unit,
      }
    : {
        '@IndicesMapToDataType': `${INDEX_TYPE}SCALARS`,
        NamedMap: Array.from({ length }, (_, map) => ({ MapName: layout.mapNames?.[map] ?? `#${map + 1}` })),
      };
  return buildXml({
    CIFTI: {
      '@Version': 2,
      Matrix: { MatrixIndicesMap: [{ '@AppliesToMatrixDimension': 0, ...samples }, brainModelsNode(layout)] },
    },
  });
}
