// Smoothing along a mesh by repeated averaging with the neighbours (Hagler et al. 2006, NeuroImage 33:1093).
import { dtypeOf, type FloatArray } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { FWHM_PER_SIGMA, type Smoother } from '../smoothing.js';
import { adjacencyOf, areaOf, type Adjacency, type Mesh } from './mesh.js';

const MAX_ITERATIONS = 10_000;

/** FreeSurfer's rule for how many iterations amount to a Gaussian of this width, which nilearn follows. */
function iterationsFor(mesh: Mesh, fwhm: number): number {
  const areaPerVertex = areaOf(mesh) / mesh.coordinates.rows;
  const iterations = Math.round((1.14 * 4 * Math.PI * (fwhm / FWHM_PER_SIGMA) ** 2) / (7 * areaPerVertex));
  if (iterations <= MAX_ITERATIONS) return iterations;
  throw new OptionError(
    `Smoothing by ${fwhm} mm would take ${iterations} iterations on a mesh of ${areaPerVertex.toPrecision(3)} mm² a vertex. Check that the mesh is in millimetres.`,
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

/** The smoother for frames that hold the vertices of one mesh after those of another. */
export function meshSmoother(meshes: readonly Mesh[], fwhm: number): Smoother {
  const parts = meshes.map((mesh) => ({
    adjacency: adjacencyOf([mesh]),
    iterations: iterationsFor(mesh, fwhm),
    size: mesh.coordinates.rows,
  }));
  return (workspace, frame) => {
    let start = 0;
    for (const { adjacency, iterations, size } of parts) {
      const hemisphere = frame.subarray(start, (start += size));
      let source = hemisphere;
      let target = workspace.floats(dtypeOf(frame), size);
      for (let iteration = 0; iteration < iterations; iteration++) {
        average(adjacency, source, target);
        [source, target] = [target, source];
      }
      hemisphere.set(source);
    }
    return frame;
  };
}
