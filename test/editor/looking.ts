import type { Editor } from './harness/index.ts';

/** With CLOUDFS_SCREENSHOTS, leaves a picture of the window in each theme. */
export async function lookInBothThemes(editor: Editor, name: string): Promise<void> {
  if (!process.env.CLOUDFS_SCREENSHOTS) return;
  for (const theme of ['light', 'dark'] as const) {
    await editor.theme(theme);
    await editor.screenshot(`${name} ${theme}`);
  }
}
