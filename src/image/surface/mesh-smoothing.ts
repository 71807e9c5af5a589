// Smoothing along a mesh by repeated averaging with the neighbours (Hagler et al. 2006, NeuroImage 33:1093).
import { dtypeOf, type FloatArray } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { FWHM_PER_SIGMA, type Smoother } from '../smoothing.js';
import { adjacencyOf, areaOf, type Adjacency, type Mesh } from './mesh.js';

const MAX_ROUNDS = 10_000;

/** FreeSurfer's rule for how many rounds amount to a Gaussian, which nilearn follows. */
function roundsFor(mesh: Mesh, fwhm: number): number {
  const areaPerVertex = areaOf(mesh) / mesh.coordinates.rows;
  const rounds = Math.round((1.14 * 4 * Math.PI * (fwhm / FWHM_PER_SIGMA) ** 2) / (7 * areaPerVertex));
  if (rounds <= MAX_ROUNDS) return rounds;
  throw new OptionError(
    `Smoothing by ${fwhm} mm would take ${rounds} rounds on a mesh of ${areaPerVertex.toPrecision(3)} mm² a vertex. Check that the mesh is in millimetres.`,
  );
}

/** Each vertex moves half-way to the mean of its neighbours. */
function average({ starts, vertices }: Adjacency, source: FloatArray, target: FloatArray): void {
  for (let vertex = 0; vertex < source.length; vertex++) {
    const count = starts[vertex + 1] - starts[vertex];
    let total = 0;
    for (let index = starts[vertex]; index < starts[vertex + 1]; index++) total += source[vertices[index]];
    target[vertex] = count === 0 ? source[vertex] : (source[vertex] + total / count) / 2;
  }
}

/** For frames that hold the meshes' vertices one mesh after another. */
export function meshSmoother(meshes: readonly Mesh[], fwhm: number): Smoother {
  const parts = meshes.map((mesh) => ({
    adjacency: adjacencyOf([mesh]),
    rounds: roundsFor(mesh, fwhm),
    size: mesh.coordinates.rows,
  }));
  return (workspace, frame) => {
    let start = 0;
    for (const { adjacency, rounds, size } of parts) {
      const own = frame.subarray(start, (start += size));
      let source = own;
      let target = workspace.floats(dtypeOf(frame), size);
      for (let round = 0; round < rounds; round++) {
        average(adjacency, source, target);
        [source, target] = [target, source];
      }
      own.set(source);
    }
    return frame;
  };
}
