// Just as much XML as GIFTI and CIFTI need. The libraries load on first use.
import { FileError } from '../core/errors.js';
import { fromLatin1, indexOfText } from '../platform/binary.js';
import { colorOf, channelsOf, type LabelEntry } from './label-table.js';
import { outlineOf, truncatedXml } from './xml-outline.js';

/** Attributes under `@name`, text under `#text`, and each kind of child as a list. */
export type XmlNode = Record<string, unknown>;

const FORMAT = { ignoreAttributes: false, attributeNamePrefix: '@' };
const ENTITIES: Partial<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };
const CDATA = '#cdata';

/** Replaces XML's predefined entities and character references. Any other entity stays as written. */
function unescape(text: string): string {
  return text.replace(
    /&(?:#x([\da-f]{1,5})|#(\d{1,6})|(\w{2,4}));/gi,
    (whole, hex?: string, decimal?: string, name?: string) =>
      name === undefined
        ? String.fromCodePoint(hex === undefined ? Number(decimal) : parseInt(hex, 16))
        : (ENTITIES[name] ?? whole),
  );
}

export class Element {
  constructor(
    private readonly node: XmlNode,
    private readonly bulk: readonly Uint8Array[] = [],
  ) {}

  get text(): string {
    const literal = this.children(CDATA).map(({ node }) => node['#text'] as string);
    return unescape((this.node['#text'] as string | undefined) ?? '') + literal.join('');
  }

  /** The text of an element that `parseXml` was told holds only numbers. */
  get bulkText(): string {
    const { text } = this;
    return text === '' ? '' : unescape(fromLatin1(this.bulk.at(Number(text)) ?? new Uint8Array()));
  }

  attribute(name: string): string {
    return unescape((this.node[`@${name}`] as string | undefined) ?? '');
  }

  /** NaN if it is missing. */
  number(name: string): number {
    return parseFloat(this.attribute(name));
  }

  children(name: string): Element[] {
    return ([this.node[name] ?? []].flat() as XmlNode[]).map((node) => new Element(node, this.bulk));
  }

  /** An empty element if there is none. */
  child(name: string): Element {
    return this.children(name).at(0) ?? new Element({});
  }
}

/**
 * Parses a document, and returns its `root` element. Elements named in `bulkTags` hold only numbers, and are not
 * parsed.
 */
export async function parseXml(path: string, bytes: Uint8Array, root: string, bulkTags: string[]): Promise<Element> {
  if (indexOfText(bytes, `<${root}`) < 0)
    throw new FileError(`${path} is not a ${root} file: it has no ${root} element.`);
  const { markup, bulk } = outlineOf(path, bytes, bulkTags);
  if (!markup.includes(`</${root}>`)) throw truncatedXml(path);
  const { XMLParser } = await import('fast-xml-parser');
  const options = {
    parseTagValue: false,
    processEntities: false,
    alwaysCreateTextNode: true,
    cdataPropName: CDATA,
  };
  try {
    return new Element(new XMLParser({ ...FORMAT, ...options }).parse(markup) as XmlNode, bulk).child(root);
  } catch (cause) {
    throw new FileError(
      `${path} is damaged: its XML cannot be parsed (${(cause as Error).message.slice(0, 100)}). Copy it again.`,
      { cause },
    );
  }
}

export async function buildXml(root: XmlNode): Promise<string> {
  const { default: XMLBuilder } = await import('fast-xml-builder');
  return `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLBuilder({ ...FORMAT, format: true, suppressBooleanAttributes: false }).build(root)}`;
}

const CHANNELS = ['Red', 'Green', 'Blue', 'Alpha'];

export function readLabelTable(owner: Element): LabelEntry[] {
  return owner
    .child('LabelTable')
    .children('Label')
    .map((label) => ({
      // Early GIFTI files call the key Index.
      index: label.number(label.attribute('Key') === '' ? 'Index' : 'Key'),
      name: label.text,
      ...colorOf(CHANNELS.map((channel) => label.number(channel))),
    }));
}

export function labelTableNode(entries: readonly LabelEntry[]): XmlNode {
  const colorNode = (color: string): XmlNode =>
    Object.fromEntries(channelsOf(color).map((value, channel) => [`@${CHANNELS[channel]}`, value]));
  return {
    Label: entries.map(({ index, name, color }) => ({ '@Key': index, ...(color && colorNode(color)), '#text': name })),
  };
}
