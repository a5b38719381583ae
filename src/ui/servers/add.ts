/** Add Server. Nothing is stored until the connection has been tested. */
import * as vscode from 'vscode';
import type { Entry, Preset, Questions, Secrets, ServerType } from '../../api/api.ts';
import { badEntry, describe, type DescribedServer } from '../../auth/servers/connect.ts';
import { entryIn, nameProblem, settingProblem, writeEntry } from '../../auth/servers/entries.ts';
import { plain } from '../../base/text.ts';
import type { App } from '../app.ts';
import { waitFor } from '../asking.ts';
import { answered, type Choice, choose } from '../questions.ts';
import { askSecrets, confirmExposure, showFailure, testConnection } from './signIn.ts';

const { t } = vscode.l10n;

interface Offer {
  readonly type: ServerType;
  readonly preset: Preset;
}

/** Resolves to the new server's name. With `given`, as `{ name, entry, secrets }`, it asks nothing. */
export async function addServer(app: App, given?: unknown): Promise<string> {
  const problem = settingProblem();
  if (problem) throw new Error(problem);
  if (typeof given === 'object' && given !== null && 'entry' in given) return addAsGiven(app, given);

  const { type, preset } = await choosePreset(app);
  const title = t('Add Server: {0}', preset.label);
  const questions = questionsUnder(title);
  const [again, anyway] = [t('Try Again'), t('Add Anyway')];
  for (let secrets: Secrets | undefined; ;) {
    const entry = JSON.parse(JSON.stringify({ type: type.type, ...(await preset.ask(questions)) })) as Entry;
    const suggested = freeName(app, typeof entry.bucket === 'string' ? entry.bucket : preset.name);
    const draft = await describe(app.accounts.servers.types, suggested, entry);
    secrets = await askSecrets(title, draft, secrets, preset.secretLabels);
    // The user has not named it yet, so a failure names its host.
    const failure = await testConnection(app, { ...draft, name: URL.parse(draft.address)?.host || suggested }, secrets);
    if (failure && (await showFailure(draft, failure, again, anyway)) === again) continue;
    const name = await questions.text({
      prompt: t('A name for this server. Its files will be at cloudfs://<name>/.'),
      value: suggested,
      problem: (text) => newNameProblem(app, text),
    });
    return save(app, await describe(app.accounts.servers.types, name.toLowerCase(), entry), secrets);
  }
}

async function addAsGiven(app: App, given: { name?: unknown; entry: unknown; secrets?: unknown }): Promise<string> {
  const name = typeof given.name === 'string' ? given.name.toLowerCase() : '';
  const problem = newNameProblem(app, name);
  const configured = problem ? { problem } : entryIn(given.entry);
  if ('problem' in configured) throw badEntry(name, configured.problem);
  const server = await describe(app.accounts.servers.types, name, configured.entry);
  const secrets: Record<string, string> = {};
  for (const field of server.secrets) {
    const value = (given.secrets as Record<string, unknown> | undefined)?.[field.name];
    if (typeof value !== 'string') throw new Error(t('"secrets" must have the text "{0}".', field.name));
    secrets[field.name] = value;
  }
  await confirmExposure(server);
  const failure = await testConnection(app, server, secrets);
  if (failure) throw failure;
  return save(app, server, secrets);
}

async function save(app: App, server: DescribedServer, secrets: Secrets): Promise<string> {
  const { servers } = app.accounts;
  // Another window may have taken the name meanwhile.
  const problem = newNameProblem(app, server.name);
  if (problem) throw new Error(problem);
  // The secrets come first, because every window connects as soon as it sees the entry.
  if (server.secrets.length > 0) await servers.secrets.store(server.key, secrets);
  await writeEntry(server.name, server.entry);
  servers.reload();
  // This makes its store, by which the secrets are found and removed if the entry is later deleted by hand.
  await app.clouds.serverDrives.open(server.name);
  return server.name;
}

/** Another extension is activated only once the user has chosen it. */
async function choosePreset({ accounts }: App): Promise<Offer> {
  const { types } = accounts.servers;
  const iconPath = new vscode.ThemeIcon('server');
  const choicesOf = (type: ServerType): Choice<Offer>[] =>
    (type.presets ?? []).map((preset) => ({ label: plain(preset.label), iconPath, value: { type, preset } }));
  const heading = (label: string): Choice<string> => ({ label, kind: vscode.QuickPickItemKind.Separator, value: '' });
  const declared = types.declared().map(({ type, extension }) => {
    const { displayName = extension.id } = extension.packageJSON as { displayName?: string };
    return { label: plain(displayName), description: plain(type), iconPath, value: type };
  });
  const [title, placeHolder] = [t('Add Server'), t('Choose a service')];
  const chosen = await choose<Offer | string>(title, placeHolder, [
    ...types.registered().flatMap((type) => (type.presets?.length ? [heading(type.label), ...choicesOf(type)] : [])),
    ...(declared.length > 0 ? [heading(t('From other extensions')), ...declared] : []),
  ]);
  if (typeof chosen !== 'string') return chosen;
  const choices = choicesOf(await waitFor(t('Starting the extension'), () => types.load(chosen)));
  if (!choices[0]) throw new Error(t('A server of type "{0}" is added by hand, with "CloudFS: Edit Servers".', chosen));
  return choices.length === 1 ? choices[0].value : choose(title, placeHolder, choices);
}

/** When a question comes again after a failed test, its last answer is filled in. */
function questionsUnder(title: string): Questions {
  const answers = new Map<string, string>();
  return {
    async text({ prompt, example, value, optional, problem }) {
      const validateInput = (text: string): string | undefined => {
        if (text.trim() === '') return optional ? undefined : t('This cannot be empty.');
        return plain(problem?.(text.trim()) ?? '') || undefined;
      };
      const options = { title: plain(title), prompt: plain(prompt), placeHolder: example, ignoreFocusOut: true };
      const asking = vscode.window.showInputBox({ ...options, value: answers.get(prompt) ?? value, validateInput });
      const answer = (await answered(asking)).trim();
      answers.set(prompt, answer);
      return answer;
    },
    choose: (prompt, choices) =>
      choose(
        title,
        prompt,
        choices.map(({ label, value }) => ({ label: plain(label), value })),
      ),
  };
}

function newNameProblem({ accounts }: App, name: string): string | undefined {
  const isTaken = accounts.servers.names().includes(name.toLowerCase());
  return isTaken ? t('There is a server of that name already.') : nameProblem(name);
}

function freeName(app: App, wanted: string): string {
  const stem = nameProblem(`${wanted}-99`) || nameProblem(wanted) ? 'server' : wanted.toLowerCase();
  let name = stem;
  for (let number = 2; newNameProblem(app, name); number++) name = `${stem}-${number}`;
  return name;
}
