// Writes each option's doc comment and default into the declarations, where editors find their hover text.
//
// tsc drops the comment of a property that a table took from another by a spread, and knows no defaults. So the compiled
// modules are run once with every doc comment attached to the option that it describes. A comment then follows its option
// through spreads, destructuring and `withDefault`, and a later comment replaces an earlier one.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import ts from 'typescript';

const isOption = (value) => value?.schema !== undefined && typeof value.expects === 'string';

/** Every table of options that the modules made while they loaded. */
const tables = new Set();

/** What the instrumented modules call. */
const hooks = {
  documented(value, doc, name) {
    if (isOption(value)) return { ...value, doc };
    const makesOptions = typeof value === 'function' && name.endsWith('Option');
    return makesOptions ? (...args) => hooks.documented(value(...args), doc, '') : value;
  },
  seen(value) {
    const properties = Object.values(Object.getOwnPropertyDescriptors(value ?? {}));
    if (properties.length > 0 && properties.every((property) => isOption(property.value))) tables.add(value);
    return value;
  },
};

const parse = (path) => ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true);

/** The text of a source with each `{ start, end, text }` applied. Edits at one position keep their order. */
function edited(source, edits) {
  const sorted = edits.toSorted((a, b) => a.start - b.start);
  const ends = [0, ...sorted.map(({ start, end = start }) => end)];
  const parts = sorted.map(({ start, text }, index) => source.text.slice(ends[index], start) + text);
  return parts.join('') + source.text.slice(ends.at(-1));
}

/** The lines of the doc comment on a property, or on the statement that declares a constant. */
function docOf(node) {
  const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.getText();
  return comment
    ?.slice('/**'.length, -'*/'.length)
    .trim()
    .split('\n')
    .map((line) => line.replace(/^\s*\* ?/, ''));
}

/** The names of a declaration file's constants whose type is written out as an object. */
const objectConstantsOf = (source) =>
  source.statements
    .filter(ts.isVariableStatement)
    .flatMap(({ declarationList }) => declarationList.declarations)
    .flatMap(({ name, type }) => (type && ts.isTypeLiteralNode(type) ? name.text : []));

/** Rewrites a compiled module so that it calls the hooks, and exports the constants in `names` as `$constants`. */
function instrument(path, names) {
  const source = parse(path);
  const edits = [];
  const visit = (node) => {
    const { parent } = node;
    const isShorthand = ts.isShorthandPropertyAssignment(node);
    const isValue =
      (ts.isPropertyAssignment(parent) || ts.isVariableDeclaration(parent)) && parent.initializer === node;
    const owner = isShorthand ? node : parent;
    const doc = (isShorthand || isValue) && docOf(owner);
    const mayBeTable = ts.isObjectLiteralExpression(node) && (isValue || ts.isCallOrNewExpression(parent));
    const start = node.getStart();
    if (doc) edits.push({ start, text: `${isShorthand ? `${node.name.text}: ` : ''}$hover.documented(` });
    if (mayBeTable) edits.push({ start, text: '$hover.seen(' });
    ts.forEachChild(node, visit);
    if (mayBeTable) edits.push({ start: node.end, text: ')' });
    if (doc) edits.push({ start: node.end, text: `, ${JSON.stringify(doc)}, '${owner.name.text ?? ''}')` });
  };
  ts.forEachChild(source, visit);
  writeFileSync(path, `${edited(source, edits)}\nexport const $constants = { ${names.join(', ')} };\n`);
}

const isOptionType = (type) => (type?.qualifier ?? type?.typeName)?.getText() === 'Option';
const isTableType = (node) => ts.isTypeLiteralNode(node) && node.members.some(({ type }) => isOptionType(type));

/** A default as one would write it in a program. */
function defaultText(value) {
  if (typeof value?.getParams === 'function') {
    return `new ${value.constructor.name}(${defaultText(value.toSaved().options)})`;
  }
  return inspect(value, { breakLength: Infinity, compact: true, depth: null, maxArrayLength: null });
}

/** The one value that all of `values` are, or `undefined` if they differ. */
const agreed = (values) => (new Set(values).size === 1 ? values[0] : undefined);

/**
 * The tables that a type may stand for. tsc writes a table's type out in full wherever it has no name for it, and there
 * the table is known by the names of its options.
 */
function tablesOf(type, value) {
  if (value !== undefined) return [value];
  const names = type.members.map(({ name }) => name.text);
  return [...tables].filter(
    (table) => Object.keys(table).length === names.length && names.every((name) => name in table),
  );
}

function commentOn(name, candidates, isNested) {
  const doc = agreed(candidates.map((table) => table[name].doc?.join('\n')));
  // The defaults within an option such as `maskArgs` may depend on another option, which picks one table of several.
  const sources = isNested ? [...tables].filter((table) => Object.hasOwn(table, name)) : candidates;
  const value = agreed(sources.map((table) => defaultText(table[name].default)));
  const hasDefault = value !== undefined && value !== 'undefined';
  return [...(doc?.split('\n') ?? []), ...(hasDefault ? [`@default ${value.replaceAll('*/', '*\\/')}`] : [])];
}

/**
 * A generic class redeclares an option as `Omit<Options, 'mask'> & { mask?: Used }`, which loses its comment. The type that
 * this gives, intersected with that one, brings the comment back and allows the same values.
 */
function omittedOptions(node) {
  const omit = ts.isIntersectionTypeNode(node) && node.types.find(({ typeName }) => typeName?.getText() === 'Omit');
  const [options, keys] = omit ? omit.typeArguments.map((type) => type.getText()) : [];
  if (!options?.includes('Options')) return null;
  const redeclared = node.types.filter(ts.isTypeLiteralNode).flatMap(({ members }) => members);
  const names = redeclared.map(({ name }) => `'${name?.text}'`).filter((name) => keys.includes(name));
  return names.length === 0 ? null : `{ [Name in keyof ${options} as Extract<Name, ${names.join(' | ')}>]?: unknown }`;
}

/** Rewrites a declaration file, given the values of its module's constants. */
function annotate(source, constants) {
  const edits = [];
  const visit = (node, value, isNested) => {
    if (ts.isVariableDeclaration(node)) return node.type && visit(node.type, constants[node.name.text], false);
    const omitted = omittedOptions(node);
    if (omitted !== null) edits.push({ start: node.end, text: ` & ${omitted}` });
    if (!ts.isTypeLiteralNode(node)) return ts.forEachChild(node, (child) => void visit(child, undefined, isNested));
    const candidates = isTableType(node) ? tablesOf(node, value) : [];
    for (const member of node.members) {
      const name = member.name?.text;
      if (!isOptionType(member.type)) {
        ts.forEachChild(
          member,
          (child) => void visit(child, child === member.type ? value?.[name] : undefined, isNested),
        );
        continue;
      }
      const lines = candidates.length > 0 ? commentOn(name, candidates, isNested) : [];
      const indent = `\n${' '.repeat(source.getLineAndCharacterOfPosition(member.getStart()).character)}`;
      const text = ['', '/**', ...lines.map((line) => ` * ${line}`), ' */', ''].join(indent);
      if (lines.length > 0) edits.push({ start: member.pos, end: member.getStart(), text });
      visit(member.type, undefined, true);
    }
  };
  visit(source, undefined, false);
  writeFileSync(source.fileName, edited(source, edits));
}

/**
 * @param modules - the folder of tsc's JavaScript, from where packages resolve; its files are rewritten
 * @param declarations - the folder of tsc's declarations
 */
export async function addHoverText(modules, declarations) {
  const files = readdirSync(modules, { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .map((file) => [resolve(modules, file), join(declarations, file.replace(/js$/, 'd.ts'))])
    .filter((paths) => paths.some((path) => /option/i.test(readFileSync(path, 'utf8'))))
    .map(([path, declaration]) => ({ path, source: parse(declaration) }));
  for (const { path, source } of files) instrument(path, objectConstantsOf(source));
  globalThis.$hover = hooks;
  const constants = await Promise.all(
    files.map(async ({ path, source }) =>
      /\bOption</.test(source.text) ? (await import(pathToFileURL(path).href)).$constants : {},
    ),
  );
  constants.flatMap(Object.values).forEach(hooks.seen);
  files.forEach(({ source }, index) => annotate(source, constants[index]));
}
