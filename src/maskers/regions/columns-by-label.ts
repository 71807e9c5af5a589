// Which columns of a voxelwise masker's signals lie in each region of an atlas.
import { layerOf, resampleLayer, type Layer } from '../../image/mask.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { columnMoments } from '../../stats/moments.js';
import type { ParcelState } from './parcels.js';

/** A voxel that never changes, as outside the field of view, is left out, and so is a label that then has none. */
export function columnsByLabel(
  { regionAtlas, background }: ParcelState,
  mask: Layer,
  signals: MatrixData,
): Map<number, Int32Array> {
  const { frame } = resampleLayer(layerOf(regionAtlas, 'the atlas'), mask, background);
  const { sumsOfSquares } = columnMoments(signals);
  const members = new Map<number, number[]>();
  mask.space.elementsOf(mask.frame).forEach((element, column) => {
    const label = frame[element];
    if (label === background || sumsOfSquares[column] === 0) return;
    if (members.get(label)?.push(column) === undefined) members.set(label, [column]);
  });
  return new Map(Array.from(members, ([label, own]) => [label, Int32Array.from(own)]));
}
