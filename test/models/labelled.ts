// The inputs of test/recorded/record_transformers.py, and the comparison with what it recorded.
import { it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { expectClose, noise, noiseMatrix, recorded } from '../support/index.js';

const SHAPES = { tall: [35, 4], wide: [14, 20] };

/** Correlated features of unequal variance, in classes of unequal size, and six new rows. */
export function labelled(shape, classes = 3, hasConstant = false) {
  const [rows, columns] = SHAPES[shape] ?? shape;
  const y = Array.from({ length: rows + 6 }, (_, sample) => [0, 1, 2, 0, 1, 0, 0][sample % 7] % classes);
  const shared = noise(rows + 6, 2);
  const { data } = noiseMatrix(rows + 6, columns);
  data.forEach((value, entry) => {
    const sample = Math.floor(entry / columns);
    const feature = entry % columns;
    const signal = value + shared[sample] + Number(feature % 3 === y[sample]);
    data[entry] = hasConstant && feature === 2 ? 8 : 10 + signal * (1 + (feature % 4));
  });
  return {
    X: new voxlearn.Matrix(rows, columns, data.slice(0, rows * columns)),
    y: y.slice(0, rows),
    newX: new voxlearn.Matrix(6, columns, data.slice(rows * columns)),
  };
}

export function itMatchesScikitLearn(...names) {
  const cases = recorded('transformers').cases.filter(([name]) => names.includes(name));
  it.each(cases)("%s with %j on %j is scikit-learn's (weighted: %s)", async (name, options, data, isWeighted, want) => {
    const { X, y, newX } = labelled(...data);
    const sampleWeight = isWeighted ? y.map((_, sample) => (sample % 4) / 2) : null;
    const model = await new voxlearn[name](options).fit(X, y, { sampleWeight });
    for (const [member, expected] of Object.entries(want)) {
      const input = member === 'inverseTransform' ? [(await model.transform(newX)).getRow(0)] : newX;
      expectClose(member.endsWith('_') ? model[member] : await model[member](input), expected, 1e-8);
    }
  });
}
