import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  childrenNamed,
  escapeXml,
  MAX_XML_BYTES,
  parseXml,
  readXmlText,
  textAt,
  tryParseXml,
} from '../../src/providers/paths/xml.ts';

test('elements are found whatever their prefix, and text is neither trimmed nor made a number', () => {
  const xml = '\n<?xml version="1.0"?><D:a xmlns:D="DAV:"><x:b xmlns:x="DAV:"> 007 </x:b><b>1e3</b><c><d/></c></D:a>';
  const root = parseXml(xml, 'a', 'Home');
  expect(childrenNamed(root, 'b').map(({ text }) => text)).toEqual([' 007 ', '1e3']);
  expect([textAt(root, 'c', 'd'), textAt(root, 'c', 'e')]).toEqual(['', undefined]);
});

test.each([
  ['&amp;lt; &quot;&apos;&gt;', `&lt; "'>`],
  ['&#13;&#x1F600;&#1;', '\r😀\x01'],
  ['&nbsp;&#x110000;', '&nbsp;&#x110000;'],
  ['a<![CDATA[&amp;<b>]]><![CDATA[]]>c', 'a&amp;<b>c'],
])('%s is decoded once, and only as XML itself defines', (written, text) => {
  expect(tryParseXml(`<a>${written}</a>`).text).toBe(text);
});

test('any text comes back as it was escaped', () => {
  const survives = (text) => tryParseXml(`<a>${escapeXml(text)}</a>`).text === text;
  fc.assert(fc.property(fc.string({ unit: 'binary-ascii' }), survives), { seed: 1 });
});

test.each([
  ['defines an entity', '<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>'],
  ['is cut short', '<a><b>1</b><b>2</b>'],
  ['is a web page', '<html><body>Sign in</body></html>'],
  ['is empty', ''],
  ['nests without end', '<a>'.repeat(5000) + '</a>'.repeat(5000)],
])('a reply that %s is refused', (_, xml) => {
  expect(() => parseXml(xml, 'a', 'Home')).toThrow('Home sent an unreadable answer');
});

test('an endless reply is cut off at the size limit', async () => {
  const megabyte = new Uint8Array(1024 * 1024);
  let sent = 0;
  async function* endless() {
    for (; ; sent += megabyte.length) yield megabyte;
  }
  await expect(readXmlText(endless(), 'Home')).rejects.toMatchObject({ kind: 'tooLarge' });
  expect(sent).toBe(MAX_XML_BYTES);
});
