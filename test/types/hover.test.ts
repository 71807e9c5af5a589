// What an editor shows on hover, read from the built declarations as a user's project would read them.
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../dist/index.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(exports).flatMap(({ types }) => types ?? []);
const program = ts.createProgram(entries, { strict: true, module: ts.ModuleKind.NodeNext, types: ['node'] });
const checker = program.getTypeChecker();

const exported = [
  ...new Map(
    entries
      .flatMap((file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))))
      .map((symbol) => [symbol.name, symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]),
  ),
].map(([name, symbol]) => ({ name, symbol, type: checker.getTypeOfSymbol(symbol) }));
// A class that is exported as a type only, such as Report, is one that users are given and never build.
const classes = exported.filter(({ name, type }) => name in voxlearn && type.getConstructSignatures().length > 0);
const functions = exported.filter(({ type }) => type.getCallSignatures().length > 0);

const textOf = (documented) => ts.displayPartsToString(documented.getDocumentationComment(checker));
const tagOf = (documented, tag) => documented.getJsDocTags(checker).find(({ name }) => name === tag);
const defaultOf = (option) => ts.displayPartsToString(tagOf(option, 'default')?.text);
const isOurs = (symbol) =>
  !symbol.declarations?.some((node) => node.getSourceFile().fileName.includes('node_modules/'));
const folderOf = (symbol) => symbol.declarations[0].getSourceFile().fileName.match(/dist\/(.*)\.d\.ts/)[1];

function propertiesOf(type) {
  if (type.isUnion()) return type.types.flatMap(propertiesOf);
  const isInstance = type.symbol?.flags & ts.SymbolFlags.Class;
  const isObject = type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection) && !isInstance;
  return isObject && !checker.isArrayLikeType(type) ? type.getProperties().filter(isOurs) : [];
}

function optionsOf(signatures) {
  return signatures
    .flatMap(({ parameters }) => parameters.filter(({ name }) => name === 'options' || name === 'given'))
    .map((parameter) => checker.getTypeOfSymbol(parameter))
    .flatMap((type) => propertiesOf(checker.getBaseConstraintOfType(type) ?? type));
}

/** Fails with a line for each export that lacks something: its file, its name, and what `lacks` gives. */
function expectComplete(subjects, lacks) {
  const lines = subjects
    .map((subject) => ({ ...subject, missing: [...new Set(lacks(subject))] }))
    .filter(({ missing }) => missing.length > 0)
    .map(({ name, symbol, missing }) => `${folderOf(symbol)}: ${name}: ${missing.join(', ')}`);
  expect(subjects.length).toBeGreaterThan(0);
  if (lines.length > 0) expect.fail(`\n${lines.sort().join('\n')}`);
}

const withoutText = (options) => options.filter((option) => textOf(option) === '').map(({ name }) => name);
const optionOf = (className, option) =>
  optionsOf(classes.find(({ name }) => name === className).type.getConstructSignatures()).find(
    ({ name }) => name === option,
  );

/** `getParams()` of a class that was given no options. One with a required option is built without its check. */
function defaultsOf(Class) {
  class Unchecked extends Class {
    checkTogether() {}
  }
  return new Unchecked().getParams();
}

describe('the hover text of the built package', () => {
  it('describes every option of a constructor', () => {
    expectComplete(classes, ({ type }) => withoutText(optionsOf(type.getConstructSignatures())));
  });

  it('describes every option of a function', () => {
    expectComplete(functions, ({ type }) => withoutText(optionsOf(type.getCallSignatures())));
  });

  it('describes every property of an exported type of options', () => {
    const types = exported.filter(({ name, symbol }) => name.endsWith('Options') && symbol.flags & ts.SymbolFlags.Type);
    expectComplete(types, ({ symbol }) => withoutText(propertiesOf(checker.getDeclaredTypeOfSymbol(symbol))));
  });

  it('gives the default that getParams gives', () => {
    const concrete = classes.filter(
      ({ name, symbol }) =>
        voxlearn[name].prototype.getParams &&
        !(ts.getCombinedModifierFlags(symbol.valueDeclaration) & ts.ModifierFlags.Abstract),
    );
    const evaluate = (text) => new Function('voxlearn', `with (voxlearn) return (${text})`)(voxlearn);
    const plain = (value) => (value?.getParams ? [value.constructor.name, value.getParams()] : value);
    expectComplete(concrete, ({ name, type }) => {
      const defaults = Object.entries(defaultsOf(voxlearn[name]));
      const options = optionsOf(type.getConstructSignatures());
      return defaults.flatMap(([key, value]) => {
        const option = options.find((candidate) => candidate.name === key);
        const shown = option ? defaultOf(option) : '';
        const isRight = isDeepStrictEqual(plain(evaluate(shown || 'undefined')), plain(value));
        return isRight ? [] : `${key} shows ${shown || 'no default'}`;
      });
    });
  });

  it('gives each class its own default for an option that they share', () => {
    expect(defaultOf(optionOf('NiftiMasker', 'smoothingFwhm'))).toBe('null');
    expect(defaultOf(optionOf('Parcellations', 'smoothingFwhm'))).toBe('4');
    expect(textOf(optionOf('Parcellations', 'smoothingFwhm'))).toMatch(/\w+ \w+/);
  });

  it('has a doc comment and an example for every class and function', () => {
    expectComplete([...classes, ...functions], ({ symbol, type }) => {
      // An old name has the doc of the class or function that it stands for.
      const sources = [symbol, type.symbol, ...type.getCallSignatures()].filter(Boolean);
      return [
        ...(sources.some(textOf) ? [] : ['a doc comment']),
        ...(sources.some((source) => tagOf(source, 'example')) ? [] : ['@example']),
      ];
    });
  });
});
