import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest';
import { Baseline } from './baseline.ts';
import { Editor, type EditorOptions } from './editor.ts';

export { cloudUri } from '../../../scripts/lib/emulated.ts';
export { DEFAULT_ACCOUNT, type Scheme, SCHEMES } from '../../emulator/service.ts';
export { type Editor, type EditorOptions, startEditor } from './editor.ts';
export * from './preconditions.ts';
export type { Window } from './window.ts';

async function showFailure(editor: Editor, name: string): Promise<void> {
  if (!editor.page) return;
  const picture = await editor.screenshot(`failed ${name}`).catch((error) => `none (${error})`);
  const log = editor.log().split('\n').slice(-25).join('\n');
  console.error(`Screenshot: ${picture}\nThe end of the extension's log:\n${log}`);
}

/**
 * One editor for all tests of the file or `describe` block. A start costs seconds, so let tests share it, each in a
 * folder of its own. After each test `Baseline` undoes what the test changed. A failed test leaves a screenshot.
 */
export function useEditor(options?: EditorOptions): Editor {
  const editor = new Editor(options);
  const baseline = new Baseline(editor);
  beforeAll(async () => {
    await editor.start().catch(async (error) => {
      await showFailure(editor, 'start');
      throw error;
    });
  });
  beforeEach(() => baseline.mark());
  afterEach(async ({ task }) => {
    if (task.result?.state !== 'fail') return baseline.restore();
    await showFailure(editor, task.name);
    await baseline.restart();
  });
  afterAll(() => editor.close());
  return editor;
}
