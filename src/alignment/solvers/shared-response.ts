// The deterministic shared response model (Chen et al. 2015, NeurIPS 28): each subject's data are one response of a
// few components, times an orthonormal basis of the subject's own.
import { dtypeOf } from '../../core/arrays.js';
import { Random } from '../../core/random.js';
import { Matrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { polarFactor } from '../../linalg/polar.js';
import { transposed } from '../../linalg/rearrange.js';
import { copyOut, productOf, staged, zeros } from '../../linalg/resident.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { applyDense } from '../transformation.js';
import { rotationBetween } from './procrustes.js';
import type { AlignmentSolver } from './solver.js';

export interface SharedResponseSettings {
  readonly nComponents: number;
}

const POWER_ITERATIONS = 8;
const PAIR_ITERATIONS = 10;

export function componentCount({ nComponents }: SharedResponseSettings, samples: number, voxels: number): number {
  return Math.min(nComponents, samples, voxels);
}

/** The subjects' leading principal time courses, by subspace iteration. Unlike their mean, these need no matching voxels. */
export function initialResponse(subjects: readonly MatrixData[], components: number): MatrixData {
  const { rows, data } = subjects[0];
  const random = new Random(0, 'shared response');
  let response: MatrixData = new Matrix(
    rows,
    components,
    Float64Array.from({ length: rows * components }, () => random.normal()),
  );
  return inWorkspace((workspace) => {
    for (let step = 0; step < POWER_ITERATIONS; step++) {
      response = workspace.scope(() => {
        const current = staged(workspace, response);
        const next = zeros(workspace, 'float64', rows, components);
        for (const subject of subjects) {
          workspace.scope(() => {
            const values = staged(workspace, subject, 'float64');
            const part = productOf(workspace, values, productOf(workspace, values, current, { transposeA: true }));
            workspace.kernels('float64').axpy(next.data.length, 1, part.data.byteOffset, next.data.byteOffset);
          });
        }
        return copyOut(workspace, polarFactor(workspace, next, 'float64'));
      });
    }
    return copyOut(workspace, response, dtypeOf(data));
  });
}

/** The bases of two subjects, as voxels × components, in a response that they share with each other alone. */
function basesOfPair(pair: readonly MatrixData[], components: number): MatrixData[] {
  let response = initialResponse(pair, components);
  for (let iteration = 1; ; iteration++) {
    const transformations = pair.map((subject) => rotationBetween(subject, response, false));
    if (iteration === PAIR_ITERATIONS) return transformations.map(({ factors }) => factors[0]);
    const [first, second] = transformations.map((transformation, subject) => applyDense(transformation, pair[subject]));
    response = new Matrix(
      first.rows,
      components,
      first.data.map((value, index) => (value + second.data[index]) / 2),
    );
  }
}

export const sharedResponse: AlignmentSolver<SharedResponseSettings> = {
  cost({ samples, voxels, bytesPerValue }, settings) {
    const components = componentCount(settings, samples, voxels);
    return {
      workingBytes: 8 * voxels * (4 * samples + 8 * components),
      resultBytes: 2 * bytesPerValue * voxels * components,
      operations: 30 * samples * voxels * components,
    };
  },
  fit(source, target, settings) {
    if (source.columns !== target.columns || source.columns <= settings.nComponents)
      return { factors: rotationBetween(source, target, false).factors };
    const [sourceBasis, targetBasis] = basesOfPair(
      [source, target],
      componentCount(settings, source.rows, source.columns),
    );
    return { factors: [sourceBasis, plainMatrix(transposed(targetBasis))] };
  },
};
