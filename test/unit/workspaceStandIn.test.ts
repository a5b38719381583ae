import { expect, test } from 'vitest';
import { isStandIn, standInFor } from '../../src/fsprovider/trust/standIn.ts';

function given(text: string): string | undefined {
  const standIn = standInFor(Buffer.from(text), (scheme) => scheme === 'dropbox');
  if (standIn) expect(isStandIn(standIn)).toBe(true);
  return standIn && Buffer.from(standIn).toString();
}

/** What is left for a parser that ends a comment wherever the editor's does. */
const effective = (text = '') => JSON.parse(text.replace(/^\/\/.*/gm, ''));

test.for([
  '{"folders": [{"path": "a", "name": "A"}, {"uri": "dropbox:/b"}]}',
  '\ufeff// Ours\r\n{"folders": [{"path": "a"},], "settings": {}}',
])('a workspace file with only folders is given as it is: %j', (text) => {
  expect(given(text)).toBeUndefined();
});

test.for([
  '{"folders": [{"path": "a"}], "settings": {"x": 1}}',
  '{"folders": [{"path": "a"}], "settings": {"x": 1}, "settings": {}}',
  '{"folders": [{"path": "a"}], "__proto__": {"settings": {"x": 1}}}',
  '{"folders": [{"path": "a"}], "remoteAuthority": "ssh-remote+host"}',
  '{"folders": [{"path": "a"}] // \u2028, "settings": {"x": 1}\n}',
  '{"folders": [{"path": "a"}, {"uri": "cloudfs-version:/b"}, {"path": 1}]}',
  '{"folders": [{"path": "a"}], "tasks": {',
])('of any other, only the folders take effect: %j', (text) => {
  expect(effective(given(text))).toEqual({ folders: [{ path: 'a' }] });
});

test('the stand-in keeps every line of the file, as a comment', () => {
  expect(given('{\n  "settings": {"x": "ü"}\n}')).toContain('// {\n//   "settings": {"x": "ü"}\n// }');
});
