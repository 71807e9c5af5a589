// Rollup plugins that read src/ and, for the browser, the packages that it imports.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as esbuild from 'esbuild';

/** These read files of dist/. They are run now, and replaced by what they export. */
const EMBEDDED = ['embedded', 'embedded-texts'].map((name) => resolve(`src/platform/${name}.ts`));

export const isPackage = (id) => !id.startsWith('.') && !isAbsolute(id) && !id.startsWith('\0');

async function valuesOf(path) {
  const define = { 'import.meta.url': JSON.stringify(pathToFileURL(path).href) };
  const { code } = await esbuild.transform(readFileSync(path), { loader: 'ts', define });
  const values = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  return Object.entries(values)
    .map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`)
    .join('\n');
}

/** Strips the types. For the browser, `x.browser.ts` takes the place of `x.ts`. */
export function sources({ isBrowser }) {
  // carry-context.js knows only the plain await.
  const supported = isBrowser ? { 'for-await': false } : {};
  const tsconfigRaw = { compilerOptions: { target: 'ES2023', verbatimModuleSyntax: true } };
  return {
    name: 'sources',
    resolveId(name, importer) {
      if (!name.startsWith('.')) return null;
      const stem = resolve(dirname(importer), name.replace(/\.js$/, ''));
      return isBrowser && existsSync(`${stem}.browser.ts`) ? `${stem}.browser.ts` : `${stem}.ts`;
    },
    async load(id) {
      if (!id.endsWith('.ts')) return null;
      if (EMBEDDED.includes(id)) return valuesOf(id);
      const source = readFileSync(id, 'utf8');
      // Node reads ASCII without comments faster. One pass drops those, unless a bundler needs one, and the next restores the lines.
      const minifyWhitespace = !source.includes('webpackIgnore');
      const options = { loader: 'ts', target: 'es2023', sourcefile: id, supported, tsconfigRaw, minifyWhitespace };
      return (await esbuild.transform((await esbuild.transform(source, options)).code)).code;
    },
  };
}

/** Only the code that walks BIDS folders imports Node's modules, and it asks for a file system before it calls them. */
const NODE_STAND_IN = `export default new Proxy({}, {
  get: (_, name) => () => { throw new Error(name + ' needs a file system, and a browser has none.'); },
});`;

/** Takes each package in as one ES module, so that a page needs no import map. Their folders are added to `folders`. */
export function packages(folders) {
  return {
    name: 'packages',
    resolveId(name) {
      if (isBuiltin(name)) return { id: '\0node', syntheticNamedExports: true, moduleSideEffects: false };
      return isPackage(name) ? { id: `\0${name}`, moduleSideEffects: false } : null;
    },
    async load(id) {
      if (id === '\0node') return NODE_STAND_IN;
      if (!id.startsWith('\0')) return null;
      const { outputFiles, metafile } = await esbuild.build({
        entryPoints: [id.slice(1)],
        // Several packages import these, and must get the same copy as the library.
        plugins: [shareModules(/^(ml-matrix|d3-array|d3-color|fflate)$/)],
        bundle: true,
        format: 'esm',
        platform: 'browser',
        // ml-matrix's browser entry is a CommonJS script, of which nothing could be left out.
        alias: { 'ml-matrix': './node_modules/ml-matrix/src/index.js' },
        legalComments: 'none',
        metafile: true,
        write: false,
      });
      for (const input of Object.keys(metafile.inputs)) {
        const folder = /^[^:]*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0];
        if (folder !== undefined) folders.add(folder);
      }
      return outputFiles[0].text;
    },
  };
}

const shareModules = (filter) => ({
  name: 'share-modules',
  setup(build) {
    build.onResolve({ filter }, ({ path, kind }) => (kind === 'import-statement' ? { path, external: true } : null));
  },
});

/** The licence of each package, which must go with a copy of its code. */
export function noticesOf(folders) {
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license, homepage } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const texts = readdirSync(folder)
      .filter((file) => /^licen[cs]e/i.test(file))
      .map((file) => readFileSync(`${folder}/${file}`, 'utf8').trim());
    return [`${name} ${version} (${license}) ${homepage ?? ''}`.trim(), ...texts].join('\n\n');
  });
  return `${notices.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}
