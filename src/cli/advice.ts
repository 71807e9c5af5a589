// The library's messages name its options, functions and classes. On the command line the way out is a flag or a command.
import { flagOf } from './flags.js';

/** A quotation, which is the user's own text; or a word that is no part of a path or a flag, and a value after a colon. */
const WORDS = /(?<!\w)'[^']*'|(?<![\w/\\.#:-])([a-zA-Z][a-zA-Z\d]*)(?![\w/\\-]|\.\w)(: (?=null|true|false|\d|'))?/g;
/** An option whose name is an ordinary word is taken for the option only after one of these. */
const INSTRUCTION = /\b([Ss]et|[Rr]aise|[Ll]ower|Leave) $/;
/** A name in camel case is taken for the library's, and not for a user's column or label, only after one of these. */
const ADVICE = /\b([Ss]et|[Uu]se|[Gg]ive|[Rr]aise|[Ll]ower|[Ll]eave|with|new|as|or) $/;
const CAMEL_CASE = /^([a-z]+|[A-Z][a-z]+)([A-Z][a-zA-Z\d]*)$/;
/** These look like the library's names, and are not. */
const PROPER_NAMES =
  /^(NaN|NumPy|SciPy|FreeSurfer|DataLad|WebAssembly|BullMQ|ReNA|ComBat|CompCor|fMRIPrep|fMRI|RepetitionTime|VolumeTiming|StartTime)$/;
/** The options of `readTable` that say how a file is laid out, which have no flags. */
const TABLE_OPTION = /\b(with|set) (header|decimal|delimiter): /;
const NO_TABLE_FLAGS = 'Only a program can set that option: on the command line, correct the file.';

/** Advice in the library's words, the option that the command must have, and the same advice in flags. */
const PHRASES: readonly (readonly [library: RegExp, needs: string | null, command: string])[] = [
  [/mesh: \{ left, right \}/, null, '--mesh LEFT,RIGHT'],
  [/(?<=\bwith )cleanImg\b/, null, 'voxlearn clean'],
  [/\bgroupTestMaps\b/, null, 'voxlearn group'],
  [/new GroupKFold\(\{ nSplits: (\d+) \}\)/, 'groupFolds', '--group-folds $1'],
  [/LeaveOneGroupOut or GroupKFold as cv/, 'groupFolds', '--group-folds in place of --folds'],
  [/(a regressor such as |a )?DecoderRegressor/, 'regression', '--regression'],
  [/with selectConditions/, 'classes', 'with --classes'],
  [/\b[Tt]he method '(\w+)'/, 'comparison', '--method $1'],
  [/with featureRdm/, 'attributes', 'with --attributes'],
  [/leave ComBat out/, 'siteColumn', 'leave --site-column out'],
  [/imgFilters: \{ (\w+): '(\w*)' \}/, 'imgFilters', `--img-filters '{"$1": "$2"}'`],
];

/** Options of a model, which the command passes on as JSON. */
const MODEL_OPTIONS = ['C', 'maxIter', 'classWeight', 'varSmoothing'];

/** A message of the library with its options spelt as the command's flags: "Set maskImg" becomes "Set --mask-img". */
export function withFlagNames(message: string, options: ReadonlyMap<string, string>): string {
  const flagless = new Set<string>();
  const reworded = PHRASES.filter(([, needs]) => needs === null || options.has(needs))
    .reduce((text, [library, , command]) => text.replace(library, command), message)
    .replace(WORDS, (match, word: string | undefined, colon: string | undefined, at: number, text: string) => {
      if (word === undefined) return match;
      const before = text.slice(Math.max(0, at - 7), at);
      const isInstructed = INSTRUCTION.test(before);
      if (options.has(word) && text[at + word.length] !== '(')
        return /[A-Z]/.test(word) || isInstructed
          ? flagOf(options.get(word) ?? word) + (colon === undefined ? '' : ' ')
          : match;
      const isName = CAMEL_CASE.test(word)
        ? ADVICE.test(before) && !PROPER_NAMES.test(word)
        : isInstructed && (colon !== undefined || word === 'C');
      if (isName) flagless.add(word);
      return match;
    });
  if (TABLE_OPTION.test(message)) return `${reworded} ${NO_TABLE_FLAGS}`;
  const ofModel = options.has('estimatorArgs') ? [...flagless].filter((name) => MODEL_OPTIONS.includes(name)) : [];
  const others = [...flagless].filter((name) => !ofModel.includes(name));
  return [
    reworded,
    ...ofModel.map((name) => `${name} goes in --estimator-args, as in '{"${name}": …}'.`),
    ...(others.length > 0
      ? [
          `${others.join(' and ')} ${others.length > 1 ? 'have' : 'has'} no flag in this command, and can be used only in a program.`,
        ]
      : []),
  ].join(' ');
}
