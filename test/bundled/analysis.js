// What each bundled app does. scripts/check-bundlers.js compares the outcomes with those of the package as it is installed.
import { Decoder, Matrix, Random, threadExecutor } from 'voxlearn';

export async function fit() {
  const random = new Random(0);
  const labels = Array.from({ length: 40 }, (_, sample) => sample % 2);
  const values = Float32Array.from(
    { length: 40 * 500 },
    (_, index) => random.uniform() + labels[Math.floor(index / 500)],
  );
  const decoder = await new Decoder({ cv: 2, executor: threadExecutor() }).fit(new Matrix(40, 500, values), labels);
  // A minifier renames the class, and the library names it again.
  return { name: decoder.constructor.name, weights: Array.from(decoder.coef_.data) };
}
