export interface WindowOptions {
  readonly forceNewWindow?: boolean;
  readonly forceReuseWindow?: boolean;
  readonly forceLocalWindow: boolean;
}

/**
 * The options of `vscode.openFolder` for a cloud folder. Left to itself, the editor ties the folder to the SSH or WSL
 * host of the window that opened it, and the folder then needs that host each time.
 * The tie is kept only if the extension itself runs on that host: the accounts and unsent edits are there, and a local
 * window may not have the extension at all. In a browser, as with code-server, it always runs there.
 */
export function windowOptions(where: 'thisWindow' | 'newWindow', extensionRuns: 'locally' | 'remotely'): WindowOptions {
  const window = where === 'newWindow' ? { forceNewWindow: true } : { forceReuseWindow: true };
  return { ...window, forceLocalWindow: extensionRuns === 'locally' };
}
