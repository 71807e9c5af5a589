// The name of the library that does the linear algebra, for what must record it: fits, cached results and the queue.
// linalg/ lies above this folder, so it supplies the answer.

let currentName = (): string | null => null;

export function setBlasNamer(namer: () => string | null): void {
  currentName = namer;
}

/** The BLAS in use, as in `OpenBLAS 0.3.21 (Zen)`; `null` for the package's own WebAssembly kernels. */
export function blasName(): string | null {
  return currentName();
}
