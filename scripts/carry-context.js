// Lets the browser build know which call a warning belongs to. See src/platform/async-context.browser.ts.
import { resolve } from 'node:path';

const RUNTIME = resolve('src/platform/async-context.browser.ts');

function* awaitsIn(node) {
  if (node.type === 'AwaitExpression') yield node;
  for (const child of Object.values(node).flat()) if (typeof child?.type === 'string') yield* awaitsIn(child);
}

/** A Rollup plugin that turns each `await x` of the sources into `(await suspend(x))()`. */
export const carryContext = {
  name: 'carry-context',
  transform(code, id) {
    if (!id.endsWith('.ts') || !/\bawait\b/.test(code)) return null;
    const edits = [...awaitsIn(this.parse(code))].flatMap(({ start, end }) => [
      { start, end: start + 'await'.length, text: '(await $suspend(' },
      { start: end, end, text: '))()' },
    ]);
    edits.sort((a, b) => a.start - b.start);
    const parts = edits.map(({ start, text }, index) => code.slice(edits[index - 1]?.end ?? 0, start) + text);
    const rest = code.slice(edits.at(-1)?.end ?? 0);
    return `import { suspend as $suspend } from ${JSON.stringify(RUNTIME)};\n${parts.join('')}${rest}`;
  },
};
