// Fills dist/assets with what figures and pages carry, so that they need neither system fonts nor a network.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import opentype from 'opentype.js';
import { rollup } from 'rollup';
import typescript from 'typescript';

const { resolve } = createRequire(import.meta.url);
const SCRIPTS = ['explorer', 'report', 'surface-viewer', 'viewer'];
const FONTS = { Regular: '400Regular/Arimo_400Regular.ttf', Bold: '700Bold/Arimo_700Bold.ttf' };

function copyFonts() {
  const fonts = Object.entries(FONTS).map(([weight, file]) => {
    const bytes = readFileSync(resolve(`@expo-google-fonts/arimo/${file}`));
    writeFileSync(`dist/assets/Arimo-${weight}.ttf`, bytes);
    return opentype.parse(new Uint8Array(bytes).buffer);
  });
  copyFileSync(resolve('@expo-google-fonts/arimo/LICENSE_FONT'), 'dist/assets/Arimo-LICENSE');
  const advances = Object.keys(fonts[0].tables.cmap.glyphIndexMap).map((code) => [
    code,
    fonts.map((font) =>
      Number((font.charToGlyph(String.fromCodePoint(code)).advanceWidth / font.unitsPerEm).toFixed(3)),
    ),
  ]);
  writeFileSync('dist/assets/advances.json', JSON.stringify(Object.fromEntries(advances)));
}

/** Its one bundled file, with its notice, in place of a dependency of 25 MB. As .js, a development server would rewrite it. */
function copyNiiVue() {
  const folder = 'node_modules/@niivue/niivue';
  const { version, dependencies } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const script = readFileSync(`${folder}/dist/niivue.umd.js`, 'utf8');
  if (/<\/script|<!--|\r|\0/i.test(script)) throw new Error('This NiiVue cannot stand in a script element as it is.');
  const bundled = Object.keys(dependencies).flatMap((name) =>
    readdirSync(`node_modules/${name}`)
      .filter((file) => /^licen[cs]e/i.test(file))
      .map((file) => `${name}\n\n${readFileSync(`node_modules/${name}/${file}`, 'utf8').replaceAll('\r', '')}`),
  );
  const notices = [`NiiVue ${version}\n\n${readFileSync('scripts/niivue-notice.txt', 'utf8')}`, ...bundled];
  writeFileSync('dist/assets/niivue.txt', `/* ${notices.join('\n')}*/\n${script}`);
}

const stripTypes = {
  resolveId: (name, importer) => importer && join(dirname(importer), name.replace(/js$/, 'ts')),
  transform: (source) =>
    typescript.transpile(source, {
      target: 'es2022',
      module: 'esnext',
      removeComments: true,
      verbatimModuleSyntax: true,
    }),
};

async function bundleScript(name) {
  const build = await rollup({ input: `src/reports/browser/${name}.ts`, plugins: [stripTypes] });
  await build.write({ file: `dist/assets/${name}.js`, format: 'iife' });
}

export async function buildAssets() {
  mkdirSync('dist/assets', { recursive: true });
  copyFonts();
  copyNiiVue();
  for (const file of readdirSync('src/reports/styles'))
    copyFileSync(`src/reports/styles/${file}`, `dist/assets/${file}`);
  for (const name of SCRIPTS) await bundleScript(name);
}
