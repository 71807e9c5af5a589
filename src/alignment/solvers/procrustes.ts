// The rotation that takes the source nearest to the target (Schönemann 1966, Psychometrika 31:1).
import { dtypeOf, range } from '../../core/arrays.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { polarFactor } from '../../linalg/polar.js';
import {
  CholeskyFactor,
  innerProduct,
  copyOut,
  productOf,
  scaleInPlace,
  staged,
  transposeOf,
  upperGram,
} from '../../linalg/resident.js';
import { inWorkspace, type Workspace } from '../../linalg/workspace.js';
import { oneToOne, type DenseTransformation } from '../transformation.js';
import { factorisationCost, type AlignmentSolver } from './solver.js';

export interface ProcrustesSettings {
  readonly scaling: boolean;
}

/** Overwrites the samples with an orthonormal basis of their span, and gives their coordinates in it, one to a column. */
function orthonormalise(workspace: Workspace, samples: MatrixData): MatrixData {
  const factor = CholeskyFactor.ofGram(workspace, upperGram(workspace, samples, 'rows'), 0);
  factor.whiten(samples);
  const { rows: size, data } = factor.upper;
  for (let row = 1; row < size; row++) data.fill(0, row * size, row * size + row);
  return factor.upper;
}

/** The two may differ in their columns. With fewer samples than voxels, the rotation is stored as two thin factors. */
export function rotationBetween(source: MatrixData, target: MatrixData, scaling: boolean): DenseTransformation {
  const precision = dtypeOf(source.data);
  return inWorkspace((workspace) => {
    const from = staged(workspace, source, 'float64');
    const to = staged(workspace, target, 'float64');
    const sumOfSquares = scaling ? innerProduct(workspace, from, from) : 1;
    const isThin = from.rows < Math.min(from.columns, to.columns);
    const cross = isThin
      ? productOf(workspace, orthonormalise(workspace, from), to)
      : productOf(workspace, from, to, { transposeA: true });
    const polar = polarFactor(workspace, cross, precision);
    const rotation = scaling ? staged(workspace, polar, 'float64') : polar;
    const scale = scaling ? innerProduct(workspace, cross, rotation) / sumOfSquares : 1;
    if (scaling) scaleInPlace(workspace, rotation, scale);
    const basis = isThin ? [copyOut(workspace, transposeOf(workspace, from), precision)] : [];
    return { factors: [...basis, copyOut(workspace, rotation, precision)], scale };
  });
}

const isAllZero = ({ data }: MatrixData): boolean => data.every((value) => value === 0);

export const procrustes: AlignmentSolver<ProcrustesSettings> = {
  cost: (size) => factorisationCost(size, 24),
  fit(source, target, { scaling }) {
    // Every rotation is then as good as any other.
    if (isAllZero(source) || isAllZero(target)) return { ...oneToOne(range(source.columns)), scale: 1 };
    return rotationBetween(source, target, scaling);
  },
};
