/** Reads the reply to a PROPFIND, in which a server describes each resource in a `response` element. */
import { ownTurn } from '../../../base/yielding.ts';
import { childrenNamed, elementAt, parseXml, textAt, type XmlElement } from '../xml.ts';

/** About as much XML as is parsed in ten milliseconds. */
const CHARACTERS_PER_TURN = 64 * 1024;

export interface Resource {
  readonly href: string;
  /** 200, unless the server could not describe the resource. */
  readonly status: number;
  /** Those that the resource has, by name. */
  readonly properties: ReadonlyMap<string, XmlElement>;
}

/** Yields the resources in order. Throws at the end if the reply is not complete, so use none of them before then. */
export async function* resourcesIn(xml: string, label: string): AsyncGenerator<Resource[]> {
  // A long reply is cut between two responses, so that other extensions get the event loop between the pieces.
  const cut = /<\/(?:[\w.-]+:)?response>/g;
  const rootName = /<((?:[\w.-]+:)?multistatus)[\s>]/.exec(xml.slice(0, CHARACTERS_PER_TURN))?.[1];
  for (let start = 0; ;) {
    cut.lastIndex = start + CHARACTERS_PER_TURN;
    const end = rootName !== undefined && cut.test(xml) ? cut.lastIndex : undefined;
    const opening = start === 0 ? '' : `<${rootName}>`;
    const closing = end === undefined ? '' : `</${rootName}>`;
    const root = parseXml(opening + xml.slice(start, end) + closing, 'multistatus', label);
    yield childrenNamed(root, 'response').map(toResource);
    if (end === undefined) return;
    start = end;
    await ownTurn();
  }
}

function toResource(response: XmlElement): Resource {
  const groups = childrenNamed(response, 'propstat');
  const found = groups.filter((group) => statusOf(group) === 200);
  const properties = found.flatMap((group) => elementAt(group, 'prop')?.children ?? []);
  return {
    // Only the white space of an indented document goes. A space that is not escaped may belong to the name.
    href: withoutIndentation(textAt(response, 'href') ?? ''),
    status: found.length > 0 ? 200 : statusOf(groups[0] ?? response),
    properties: new Map(properties.map((property) => [property.name, property])),
  };
}

function withoutIndentation(text: string): string {
  return text.startsWith('\n') ? text.trim() : text;
}

/** From a line such as `HTTP/1.1 404 Not Found`. */
function statusOf(element: XmlElement): number {
  return Number(/\b\d{3}\b/.exec(textAt(element, 'status') ?? '')?.[0] ?? 200);
}
