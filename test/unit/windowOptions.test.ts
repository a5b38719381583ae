import { expect, test } from 'vitest';
import { windowOptions } from '../../src/ui/open/windowOptions.ts';

test('a cloud folder leaves the SSH or WSL host of the window that opens it', () => {
  expect(windowOptions('thisWindow', 'locally')).toEqual({ forceReuseWindow: true, forceLocalWindow: true });
  expect(windowOptions('newWindow', 'locally')).toEqual({ forceNewWindow: true, forceLocalWindow: true });
});

test('it stays with the host on which the extension runs', () => {
  expect(windowOptions('thisWindow', 'remotely')).toEqual({ forceReuseWindow: true, forceLocalWindow: false });
  expect(windowOptions('newWindow', 'remotely')).toEqual({ forceNewWindow: true, forceLocalWindow: false });
});
