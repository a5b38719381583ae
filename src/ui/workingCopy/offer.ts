/** Offers a working copy, once, at the moment that a user meets a limit of a cloud workspace. */
import * as vscode from 'vscode';
import { type App, cloudFolders, showError } from '../app.ts';

const STORED_AS = 'workingCopyOffered.v1';
const { t } = vscode.l10n;

type Limit = 'terminal' | 'debugging' | 'search';

export function watchForLimits(app: App): vscode.Disposable {
  const offerForTerminal = ({ creationOptions: options }: vscode.Terminal): void => {
    // Other extensions keep terminals for themselves.
    if (!('pty' in options || options.hideFromUser)) offerWorkingCopy(app, 'terminal');
  };
  let watching: vscode.Disposable | undefined;
  const watch = (): void => {
    if (watching || cloudFolders(app).length === 0 || app.context.globalState.get(STORED_AS)) return;
    watching = vscode.Disposable.from(
      vscode.window.onDidOpenTerminal(offerForTerminal),
      // It is asked before any debugger starts, so it also hears of those that then fail.
      vscode.debug.registerDebugConfigurationProvider('*', {
        resolveDebugConfiguration(folder, configuration) {
          offerWorkingCopy(app, 'debugging', folder && [folder.uri]);
          return configuration;
        },
      }),
    );
  };
  watch();
  return vscode.Disposable.from(vscode.workspace.onDidChangeWorkspaceFolders(watch), {
    dispose: () => watching?.dispose(),
  });
}

/** `concerned` are the folders that the user was working on, where that is known. */
export function offerWorkingCopy(app: App, limit: Limit, concerned?: readonly vscode.Uri[]): void {
  const { globalState } = app.context;
  const open = cloudFolders(app);
  const folders = concerned
    ? open.filter((uri) =>
        concerned.some((one) => String(vscode.workspace.getWorkspaceFolder(one)?.uri) === String(uri)),
      )
    : open;
  // Beside a local folder, a terminal is most likely meant for that one.
  const isMeant = concerned !== undefined || open.length === vscode.workspace.workspaceFolders?.length;
  if (folders.length === 0 || !isMeant || globalState.get(STORED_AS)) return;
  void globalState.update(STORED_AS, true);
  const fact = {
    terminal: t('The terminal cannot see the files of a cloud folder.'),
    debugging: t('A debugger cannot run the files of a cloud folder.'),
    search: t("VS Code's own Search view does not look into a cloud folder."),
  }[limit];
  const remedy = t('A working copy is a local folder that stays in sync with it, where every tool works.');
  const [folder] = folders.length === 1 ? folders : [];
  vscode.window
    .showInformationMessage(`${fact} ${remedy}`, t('Open Working Copy'))
    .then((chosen) => chosen && vscode.commands.executeCommand('cloudfs.createWorkingCopy', folder))
    .then(undefined, (error: unknown) => showError(app, error));
}
