/**
 * A workspace folder on a server that has no key or password yet asks for it at once, as an encrypted folder does.
 * The file system waits for the answer, because the editor gives up on a workspace folder that fails.
 */
import * as vscode from 'vscode';
import { Shared } from '../../base/shared.ts';
import { type App, cloudFolders } from '../app.ts';

const questions = new Shared<boolean>();
/** The keys of the servers that this window has asked about. After a refusal it does not ask again by itself. */
const asked = new Set<string>();
let lastQuestion: Promise<unknown> = Promise.resolve();

/** Call it after a `signedOut` failure at the URI. True if the user has signed in now. */
export async function askFirstSignIn(app: App, uri: vscode.Uri): Promise<boolean> {
  const { accounts, clouds } = app;
  const name = clouds.serverNameIn(uri);
  const key = clouds.known(uri)?.drive.spec.storeKey;
  if (!name || !key || !cloudFolders(app).some((folder) => clouds.serverNameIn(folder) === name)) return false;
  const ask = async (): Promise<boolean> => {
    if (asked.has(key) || !(await accounts.servers.lacksSecrets(name))) return false;
    asked.add(key);
    return (await vscode.commands.executeCommand('cloudfs.signIn', uri)) !== undefined;
  };
  // One question would dismiss another, as when a workspace holds folders on two such servers.
  return questions.run(key, () => (lastQuestion = lastQuestion.then(ask, ask)));
}
