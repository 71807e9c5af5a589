import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { candidatePaths, isOptimised } from '../../src/linalg/blas/vendors.js';
import { OPENBLAS, restoreBlas } from '../support/blas.js';
import { expectClose, noiseMatrix, study, temporaryFile, temporaryFolder } from '../support/index.js';

const { Decoder, useBlas } = vl;
const hasCompiler = process.platform === 'linux' && spawnSync('cc', ['--version']).status === 0;

/** Builds a shared library that takes from OpenBLAS whatever its own source does not define. */
function libraryOf(source, name = 'libmade.so') {
  const path = temporaryFile(name);
  const flags = ['-shared', '-fPIC', '-o', path, '-x', 'c', '-', '-Wl,--no-as-needed', `-l:${OPENBLAS}`];
  expect(spawnSync('cc', flags, { input: source }).status).toBe(0);
  return path;
}

function runWith(env, code) {
  const script = `import * as v from 'voxlearn/linalg'; ${code}`;
  return spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
  });
}

beforeEach(restoreBlas);

it('looks in the conda environment first, and at Accelerate on macOS', () => {
  expect(candidatePaths('linux', { CONDA_PREFIX: '/env' })[0]).toBe('/env/lib/libopenblas.so.0');
  expect(candidatePaths('linux', {})).toContain('libflexiblas.so.3');
  expect(candidatePaths('darwin', {})[0]).toContain('Accelerate');
});

it('passes over the reference BLAS, also behind FlexiBLAS', () => {
  const names = [null, 'FlexiBLAS 3.4.4 (NETLIB)', 'FlexiBLAS 3.4.4 (OPENBLAS-OPENMP)', 'MKL 2025.3'];
  expect(names.map(isOptimised)).toEqual([false, false, true, true]);
});

it('refuses a path that is no library, and keeps the backend that it had', () => {
  const before = useBlas(null);
  expect(() => useBlas(temporaryFile('libblas.so', 'text'))).toThrow(/libblas\.so.* cannot be used: .*Give auto/s);
  expect(() => useBlas(3)).toThrow(vl.OptionError);
  expect([before, vl.gram([[3]]).get(0, 0)]).toEqual([null, 9]);
});

it('names the variable if its path fails', () => {
  expect(runWith({ VOXLEARN_BLAS: '/no/such/libblas.so' }, 'v.gram([[1]])').stderr).toMatch(
    /VOXLEARN_BLAS = '\/no\/such\/libblas.so' cannot be used/,
  );
});

describe.skipIf(OPENBLAS === undefined)('on OpenBLAS', () => {
  const { bold, mask, y, groups } = study({ shape: [12, 11, 10], samples: 96, classes: 3, type: Float32Array });
  const fit = (options = {}) => new Decoder({ mask, screeningPercentile: 100, ...options }).fit(bold, y, { groups });

  it('multiplies and factorises as the kernels do', () => {
    const a = noiseMatrix(70, 90);
    const results = () => {
      const gram = vl.gram(a);
      const { values, vectors } = vl.symmetricEigen(gram);
      return [gram, vl.multiply(a, gram, { transposeA: true }), vl.cholesky(gram), values, vectors];
    };
    useBlas(null);
    const expected = results();
    expect(useBlas(OPENBLAS)).toMatch(/^OpenBLAS \d/);
    const found = results();
    found.forEach((result, index) => expectClose(result, expected[index], 1e-10));
    // Another order of sums shows that the library did the work.
    expect(found[2].data).not.toEqual(expected[2].data);
  });

  it('gives the same bits inline and on threads, which follow the switch both ways', async () => {
    const weights = [];
    for (const library of [OPENBLAS, null]) {
      useBlas(library);
      const { coef_ } = await fit({ executor: vl.inlineExecutor() });
      expect((await fit({ executor: vl.threadExecutor() })).coef_.data).toEqual(coef_.data);
      weights.push(coef_.data);
    }
    expect(weights[0]).not.toEqual(weights[1]);
    expectClose(weights[0], weights[1], 1e-4);
  });

  it('is named by the fit, its file and its report', async () => {
    const name = useBlas(OPENBLAS);
    const path = temporaryFile('model.vxl');
    await (await new vl.ConnectivityMeasure().fit([noiseMatrix(20, 4), noiseMatrix(20, 4, 2)])).save(path);
    useBlas(null);
    const loaded = await vl.load(path);
    expect(loaded.blas_).toBe(name);
    expect((await loaded.generateReport()).methods).toContain(`ran on ${name}`);
    expect((await fit()).blas_).toBeNull();
  });

  it('keeps its cached results apart', async () => {
    const memory = temporaryFolder();
    const counts = [];
    for (const library of [null, OPENBLAS, OPENBLAS]) {
      useBlas(library);
      await fit({ memory });
      counts.push(readdirSync(memory).length);
    }
    expect(counts).toEqual([counts[0], 2 * counts[0], 2 * counts[0]]);
  });

  it.skipIf(!hasCompiler).each(['cblas_sgemm', 'cblas_dsyrk', 'cblas_dtrsm', 'dpotrf_', 'strtri_', 'dsyevd_'])(
    'refuses a library whose %s is wrong',
    (routine) => {
      const name = routine.replace(/^cblas_|_$/g, '');
      expect(() => useBlas(libraryOf(`void ${routine}() {}`))).toThrow(`its ${name} gives wrong results`);
    },
  );

  it.skipIf(!hasCompiler)('falls back with a warning if auto finds no sound library', () => {
    // The made library is found first under every name, so it has no other routines either.
    const wrong = libraryOf('void cblas_dgemm() {}');
    const folder = temporaryFolder();
    for (const name of candidatePaths('linux', {})) spawnSync('cp', [wrong, `${folder}/${name}`]);
    const env = { VOXLEARN_BLAS: 'auto', LD_LIBRARY_PATH: folder, CONDA_PREFIX: '', MKLROOT: '' };
    const { stdout, stderr } = runWith(env, 'console.log(v.gram([[3]]).get(0, 0))');
    expect(stdout).toBe('9\n');
    expect(stderr).toMatch(/VOXLEARN_BLAS.*No BLAS could be used/);
  });
});
