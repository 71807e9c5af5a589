// SVG and HTML are written only through `markup`, so a user's text cannot become a tag.

export class Markup {
  constructor(readonly source: string) {}
}

/** A string is escaped, a number is rounded to hundredths, and `null` and `false` leave nothing. */
export type Content = Markup | string | number | null | false | readonly Content[];

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** XML has no way to write most control characters, nor half a surrogate pair. */
const UNWRITABLE = /(?![\t\n\r])[\p{Cc}\p{Cs}\ufffe\uffff]/gu;

function sourceOf(content: Content): string {
  if (content === null || content === false) return '';
  if (content instanceof Markup) return content.source;
  if (typeof content === 'number') return String(Math.round(content * 100) / 100);
  if (typeof content !== 'string') return content.map(sourceOf).join('');
  return content.replace(/[&<>"']/g, (character) => ENTITIES[character]).replace(UNWRITABLE, '\ufffd');
}

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((source, part, index) => source + sourceOf(contents[index - 1]) + part));
}
