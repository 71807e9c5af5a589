import { flagOf } from './flags.js';

/** A quotation, which is the user's own text; or a word that is no part of a path or a flag, and a value after a colon. */
const WORDS = /(?<!\w)'[^']*'|(?<![\w/\\.#:-])([a-z][a-zA-Z\d]*)(?![\w/\\(-]|\.\w)(: (?=null|true|false|\d|'))?/g;
/** An option whose name is an ordinary word is taken for the option only after one of these. */
const INSTRUCTION = /\b[Ss]et $/;
/** The options of `readTable` that say how a file is laid out, which have no flags. */
const TABLE_OPTION = /\b(with|set) (header|decimal|delimiter): /;
const NO_TABLE_FLAGS = 'Only a program can set that option: on the command line, correct the file.';

/** A message of the library with its options spelt as the command's flags: "Set maskImg" becomes "Set --mask-img". */
export function withFlagNames(message: string, options: ReadonlyMap<string, string>): string {
  const reworded = message
    .replace('mesh: { left, right }', '--mesh LEFT,RIGHT')
    .replace(WORDS, (match, word: string | undefined, colon: string | undefined, at: number, text: string) => {
      if (word === undefined || !options.has(word)) return match;
      const isOption = /[A-Z]/.test(word) || INSTRUCTION.test(text.slice(Math.max(0, at - 5), at));
      return isOption ? flagOf(options.get(word) ?? word) + (colon === undefined ? '' : ' ') : match;
    });
  return TABLE_OPTION.test(message) ? `${reworded} ${NO_TABLE_FLAGS}` : reworded;
}
