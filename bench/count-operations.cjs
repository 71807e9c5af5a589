// Counts the floating-point operations of the product and factorisation kernels, on every thread of a job.
// It is loaded with --require, and each thread keeps its totals in a file of the folder OPERATIONS_FOLDER.
const { openSync, writeSync } = require('node:fs');
const { join } = require('node:path');
const { threadId } = require('node:worker_threads');

/** The textbook counts (Golub and Van Loan), from each kernel's arguments. `width` is that of a panel. */
const OPERATIONS = {
  accumulateProduct: ([m, n, k, ...rest]) => m * n * k * (rest.at(-1) ? 1 : 2),
  cholesky: ([n]) => n ** 3 / 3,
  solveColumns: ([n, columns, , , rowPanels]) => n * n * columns * (rowPanels ? 2 : 1),
  inverseForms: ([n, start], width) => (n - start) ** 2 * width,
  eigensystem: ([n]) => (14 / 3) * n ** 3,
};

/** In float32 and in float64. */
const totals = new Float64Array(2);
const file = openSync(join(process.env.OPERATIONS_FOLDER, String(threadId)), 'w');
const { Instance } = WebAssembly;

WebAssembly.Instance = function (module, imports) {
  const instance = new Instance(module, imports);
  const exports = { ...instance.exports };
  if (exports.accumulateProduct === undefined) return instance;
  // The first bytes of a workspace are unused, and 2 · 2 comes out as 4 only in the precision that wrote it.
  new Float32Array(imports.env.memory.buffer, 0, 2).set([2, 0]);
  const isSingle = exports.dot(1, 0, 0) === 4;
  for (const [name, count] of Object.entries(OPERATIONS)) {
    exports[name] = (...args) => {
      totals[isSingle ? 0 : 1] += count(args, isSingle ? 8 : 4);
      writeSync(file, totals, 0, totals.byteLength, 0);
      return instance.exports[name](...args);
    };
  }
  return { exports };
};
