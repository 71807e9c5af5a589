// What differs between BLAS libraries: where they are installed, how they give their name, and how they are kept to one thread.
import { OPERATING_SYSTEM } from '../../platform/native.js';
import { basename, join } from '../../platform/paths.js';
import { environmentVariable } from '../../platform/runtime.js';

/** Binds a C function by its prototype, or gives `null` if the library does not export it. */
export type Lookup = (prototype: string) => ((...args: unknown[]) => unknown) | null;

function textIn(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).split('\0')[0].trim();
}

function flexiBlas(lookup: Lookup): string | null {
  const getVersion = lookup('void flexiblas_get_version(void *major, void *minor, void *patch)');
  if (getVersion === null) return null;
  lookup('void flexiblas_set_num_threads(int count)')?.(1);
  const version = [0, 1, 2].map(() => new Int32Array(1));
  getVersion(...version);
  const backend = new Uint8Array(256);
  lookup('int flexiblas_current_backend(void *name, size_t length)')?.(backend, backend.length - 1);
  return `FlexiBLAS ${version.join('.')} (${basename(textIn(backend))})`;
}

function openBlas(lookup: Lookup): string | null {
  const config = lookup('const char *openblas_get_config()')?.() as string | undefined;
  if (config === undefined) return null;
  if (config.includes('USE64BITINT')) throw new Error('it takes 64-bit integers, and the 32-bit build is needed');
  lookup('void openblas_set_num_threads(int count)')?.(1);
  const processor = lookup('const char *openblas_get_corename()')?.() as string;
  return `OpenBLAS ${/\d+\.\d+\S*/.exec(config)?.[0] ?? 'before 0.3.4'} (${processor})`;
}

function mkl(lookup: Lookup): string | null {
  const getVersion = lookup('void MKL_Get_Version_String(void *text, int length)');
  if (getVersion === null) return null;
  // 32-bit integers, and the sequential layer. Both must be chosen before the first other call.
  lookup('int MKL_Set_Interface_Layer(int layer)')?.(0);
  lookup('int MKL_Set_Threading_Layer(int layer)')?.(1);
  lookup('int MKL_Set_Num_Threads_Local(int count)')?.(1);
  const text = new Uint8Array(256);
  getVersion(text, text.length - 1);
  return `MKL ${/Version (\S+)/.exec(textIn(text))?.[1] ?? ''}`.trim();
}

function accelerate(lookup: Lookup): string | null {
  if (lookup('void appleblas_dgeadd()') === null) return null;
  lookup('int BLASSetThreading(int mode)')?.(1);
  return 'Accelerate';
}

/**
 * Keeps a library's calls on the calling thread, and gives its name; or `null` if it is of no known vendor.
 * FlexiBLAS comes first, since it also exports the functions of those that it wraps.
 */
export function configureVendor(lookup: Lookup): string | null {
  return flexiBlas(lookup) ?? openBlas(lookup) ?? mkl(lookup) ?? accelerate(lookup);
}

/** Whether a name is that of an optimised library. The reference BLAS is slower than the WebAssembly kernels. */
export function isOptimised(name: string | null): boolean {
  return name !== null && !/\(.*(netlib|fallback).*\)/i.test(name);
}

/** Libraries read these as they load, and would otherwise start a thread for every core. */
export const THREAD_VARIABLES = ['OPENBLAS_NUM_THREADS', 'VECLIB_MAXIMUM_THREADS', 'BLIS_NUM_THREADS'];

const FILE_NAMES: Partial<Record<string, string[]>> = {
  darwin: ['libopenblas.0.dylib', 'libmkl_rt.2.dylib', 'libflexiblas.3.dylib'],
  win32: ['openblas.dll', 'libopenblas.dll', 'mkl_rt.3.dll', 'mkl_rt.2.dll', 'mkl_rt.dll'],
};
const ELF_NAMES = ['libopenblas.so.0', 'libmkl_rt.so.3', 'libmkl_rt.so.2', 'libmkl_rt.so', 'libflexiblas.so.3'];
const ACCELERATE = '/System/Library/Frameworks/Accelerate.framework/Accelerate';

/** What `'auto'` tries, in order: the active conda environment, a loaded MKL module, and then the system's search path. */
export function candidatePaths(
  platform = OPERATING_SYSTEM,
  { CONDA_PREFIX, MKLROOT }: Partial<Record<string, string>> = {
    CONDA_PREFIX: environmentVariable('CONDA_PREFIX'),
    MKLROOT: environmentVariable('MKLROOT'),
  },
): string[] {
  const names = FILE_NAMES[platform] ?? ELF_NAMES;
  const folders = [
    ...(CONDA_PREFIX ? [join(CONDA_PREFIX, platform === 'win32' ? 'Library/bin' : 'lib')] : []),
    ...(MKLROOT ? [join(MKLROOT, 'lib'), join(MKLROOT, 'lib/intel64')] : []),
  ];
  return [
    ...folders.flatMap((folder) => names.map((name) => join(folder, name))),
    ...(platform === 'darwin' ? [ACCELERATE] : []),
    ...names,
    // Some systems install an optimised library under the generic name alone.
    ...(names === ELF_NAMES ? ['liblapack.so.3'] : []),
  ];
}
