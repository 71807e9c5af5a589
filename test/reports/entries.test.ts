// generateReport in a program that imports one entry of the built package, as it is and after a bundler's tree-shaking.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { rollup } from 'rollup';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/index.js';

const { exports, sideEffects } = JSON.parse(readFileSync('package.json', 'utf8'));

/** A project that has the package installed, and `source` in a file. Gives that file's path. */
function project(name, source) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('.'), join(folder, 'node_modules/voxlearn'));
  writeFileSync(join(folder, name), source);
  return join(folder, name);
}

const run = (path) => execFileSync(process.execPath, [path], { encoding: 'utf8' });

const connectomeReport = (entry) => `
import { LedoitWolf } from '${entry}';
const model = await new LedoitWolf().fit([[1, 2], [2, 1], [4, 4], [0, 3]]);
console.log((await model.generateReport()).methods);`;

/** The code that is left of a program once the modules that it does not use, and that have no side effects, are dropped. */
async function treeShaken(path, patterns) {
  const globs = patterns.map((pattern) => new RegExp(`^${pattern.slice(2).replace('*', '[^/]*')}$`));
  const build = await rollup({
    input: path,
    external: (id) => id.endsWith('.cjs') || (!/^(\.|voxlearn)/.test(id) && !isAbsolute(id)),
    treeshake: { moduleSideEffects: (id) => globs.some((glob) => glob.test(relative('.', id))) },
    plugins: [{ resolveId: (id) => (id.startsWith('voxlearn') ? resolve(exports[`.${id.slice(8)}`].default) : null) }],
  });
  const { output } = await build.generate({});
  return output.map(({ code }) => code).join('\n');
}

describe('generateReport', () => {
  it('works with voxlearn/connectome alone', () => {
    expect(run(project('use.mjs', connectomeReport('voxlearn/connectome')))).toContain('Ledoit–Wolf shrinkage');
  });

  it('works with voxlearn/maskers alone', () => {
    const source = `
      import { NiftiSpheresMasker } from 'voxlearn/maskers';
      const masker = await new NiftiSpheresMasker({ seeds: [[0, 0, 0]], radius: 5 }).fit();
      console.log((await masker.generateReport({ displayedSpheres: 1 })).methods);`;
    expect(run(project('use.mjs', source))).toContain('1 sphere with a radius of 5 mm');
  });

  it('keeps the types of its options and its result with one subpath', () => {
    const source = `
      import { NiftiMapsMasker } from 'voxlearn/maskers';
      const report = await new NiftiMapsMasker().generateReport({ displayedMaps: 'all', title: 'Maps' });
      export const methods: string = report.methods;
      export const wrongResult: number = report.methods;
      await new NiftiMapsMasker().generateReport({ contrasts: 'face' });`;
    const path = project('use.mts', source);
    const program = ts.createProgram([path], { strict: true, module: ts.ModuleKind.NodeNext, skipLibCheck: true });
    const errors = program.getSemanticDiagnostics(program.getSourceFile(path));
    expect(errors.map(({ start, length }) => source.slice(start, start + length))).toEqual([
      'wrongResult',
      'contrasts',
    ]);
  });

  it.each(['voxlearn', 'voxlearn/connectome'])('survives the tree-shaking of %s', async (entry) => {
    expect(await treeShaken(project('use.mjs', connectomeReport(entry)), sideEffects)).toMatch(/^setReportLoader\(/m);
  });

  it('has its loader in every entry, and among the side effects', () => {
    for (const { default: file } of Object.values(exports).filter((target) => target.default)) {
      const [, loader] = readFileSync(file, 'utf8').match(/'(.*report-loader\.js)'/) ?? [];
      expect(sideEffects, file).toContain(`./${join(dirname(file), loader ?? '')}`);
    }
  });
});
