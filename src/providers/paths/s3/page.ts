import { unescape } from 'node:querystring';
import { childrenNamed, textAt, type XmlElement } from '../xml.ts';

/** One page of a listing of keys or versions. */
export class Page {
  readonly root: XmlElement;
  readonly isLast: boolean;
  private readonly isEncoded: boolean;

  constructor(root: XmlElement) {
    this.root = root;
    this.isLast = textAt(root, 'IsTruncated') !== 'true';
    this.isEncoded = textAt(root, 'EncodingType') === 'url';
  }

  all(name: string): XmlElement[] {
    return childrenNamed(this.root, name);
  }

  /** A key or a prefix, decoded if the server heeded `encoding-type`. Amazon writes a space as a plus. */
  keyAt(entry: XmlElement | undefined, field: string): string | undefined {
    const text = textAt(entry, field);
    return text !== undefined && this.isEncoded ? unescape(text.replaceAll('+', ' ')) : text;
  }
}
