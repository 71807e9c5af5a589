// Which library does this thread's products and factorisations: the WebAssembly kernels, or a system's BLAS and LAPACK.
import { setBlasNamer } from '../../core/blas-name.js';
import { OptionError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { isLibraryFile, libraryPath, whyNoLibraries } from '../../platform/native.js';
import { environmentVariable } from '../../platform/runtime.js';
import { discardWorkspace } from '../workspace.js';
import { Blas } from './library.js';
import { candidatePaths } from './vendors.js';
import { verify } from './verify.js';

/** `undefined` until `useBlas` is called or `VOXLEARN_BLAS` is read. */
let active: Blas | null | undefined;
/** Libraries stay loaded, since another thread may be inside one. */
const loaded = new Map<string, Blas>();
const verified = new WeakSet<Blas>();

function load(path: string): Blas {
  if (!loaded.has(path)) loaded.set(path, new Blas(path));
  return loaded.get(path) as Blas;
}

function checked(blas: Blas): Blas {
  if (!verified.has(blas)) verify(blas);
  verified.add(blas);
  return blas;
}

const reasonOf = (error: unknown): string => (error as Error).message.replace('Failed to load shared library: ', '');

function findLibrary(): Blas | null {
  const obstacle = whyNoLibraries();
  if (obstacle !== null) {
    warn('VOXLEARN_BLAS', `No BLAS could be used, so the WebAssembly kernels do the work: ${obstacle}.`);
    return null;
  }
  const reasons = new Set<string>();
  for (const path of candidatePaths()) {
    try {
      const blas = load(path);
      if (blas.isOptimised) return checked(blas);
      reasons.add(`${path} is not an optimised library`);
    } catch (error) {
      if (loaded.has(path) || isLibraryFile(path)) reasons.add(`${path}: ${reasonOf(error)}`);
    }
  }
  warn(
    'VOXLEARN_BLAS',
    `No BLAS could be used, so the WebAssembly kernels do the work: ${[...reasons].join('; ') || 'OpenBLAS, MKL and FlexiBLAS were not found'}. Install OpenBLAS (libopenblas0-pthread on Debian, libopenblas in conda), or give a library's path in place of auto.`,
  );
  return null;
}

function select(library: string | null, source: string): Blas | null {
  if (library === null || library === 'none') return null;
  if (library === 'auto') return findLibrary();
  try {
    return checked(load(libraryPath(library)));
  } catch (error) {
    throw new OptionError(
      `${source} ${show(library)} cannot be used: ${reasonOf(error)}. Give auto, none, or the path of a library such as libopenblas.so.0.`,
    );
  }
}

/** A workspace keeps the backend that it first used, so the next call gets a new one. */
function activate(blas: Blas | null): void {
  active = blas;
  discardWorkspace();
}

/** The library in use, or `null` for the WebAssembly kernels. */
export function activeBlas(): Blas | null {
  if (active === undefined) active = select(environmentVariable('VOXLEARN_BLAS')?.trim() || null, 'VOXLEARN_BLAS =');
  return active;
}

/** On a thread of the pool: follows the main thread, which has already checked the library. */
export function followBlas(path: string | null): void {
  const blas = path === null ? null : load(path);
  if (blas !== active) activate(blas);
}

/**
 * Has the machine's own BLAS and LAPACK do the products and factorisations, in this process and its threads, in place
 * of the WebAssembly kernels. That is about three times as fast for those steps, and the last bits of results then depend
 * on the library and the processor. The variable `VOXLEARN_BLAS` does the same without a call. Call it before fitting.
 * @param library - `'auto'` looks for OpenBLAS, MKL, FlexiBLAS or Accelerate, and warns if it finds none; a path that
 * cannot be used is an error; `null` goes back to WebAssembly
 * @returns the name of the library now in use, or `null` for WebAssembly
 * @example useBlas('auto'); // 'OpenBLAS 0.3.21 (Zen)'
 */
export function useBlas(library: string | null = 'auto'): string | null {
  if (library !== null && (typeof library !== 'string' || library === ''))
    throw new OptionError(`useBlas takes 'auto', the path of a library or null, not ${show(library)}.`);
  activate(select(library, 'The BLAS'));
  return active?.name ?? null;
}

setBlasNamer(() => activeBlas()?.name ?? null);
