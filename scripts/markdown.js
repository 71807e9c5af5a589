// What the checks of the manual read from a Markdown page.
const FENCED = /^ *```(\w*)\n([\s\S]*?)^ *```$/gm;

/** The page's TypeScript and JavaScript blocks, each with the line of its first statement, from 1. */
export function codeBlocks(text) {
  return [...text.matchAll(FENCED)]
    .filter(([, language]) => /^(ts|js|typescript|javascript)$/.test(language))
    .map((match) => ({ code: match[2], line: text.slice(0, match.index).split('\n').length + 1 }));
}

/** The targets of the page's links and pictures, except those on the web. */
export function localLinks(text) {
  const prose = text.replace(FENCED, '').replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target).filter((link) => !/^\w+:/.test(link));
}

/** The anchors that GitHub and npm give to the page's headings. */
export function anchors(text) {
  return [...text.replace(FENCED, '').matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
