/** What a held change is, and what each choice would do, in the user's words. */
import * as vscode from 'vscode';
import type { Choice } from '../../drive/outbox/pendingChanges.ts';
import type { ShownChange } from './shownChange.ts';

const { t } = vscode.l10n;

export interface Wording {
  readonly label: string;
  readonly detail: string;
}

export function explain({ change: { hold, kind }, conflict, name }: ShownChange): string {
  switch (conflict?.kind) {
    case 'edited':
      return t('"{0}" was changed in the cloud while you were editing it.', name);
    case 'created':
      return t('You created "{0}", and a different file of that name was created in the cloud.', name);
    case 'moved':
      return t('"{0}" was moved or renamed in the cloud while you were editing it.', name);
    case 'deleted':
      return t('"{0}" was deleted in the cloud while you were editing it.', name);
    case 'editedBeforeDelete':
      return t('You deleted "{0}", but it has been changed in the cloud.', name);
    case 'filledBeforeDelete':
      return t('You deleted the folder "{0}", but it has new work in the cloud: {1}.', name, conflict.names.join(', '));
    case 'nameTaken':
      return t('The name "{0}" is taken by something else in the cloud.', name);
    case undefined: {
      const failure = {
        write: t('"{0}" was not uploaded.', name),
        mkdir: t('The folder "{0}" was not created in the cloud.', name),
        move: t('"{0}" was not moved in the cloud.', name),
        trash: t('"{0}" was not deleted in the cloud.', name),
      }[kind];
      return `${failure} ${hold?.type === 'refused' ? hold.message : t('You cancelled it.')}`;
    }
  }
}

/** For a row or a badge. */
export function stateOf({ change: { hold }, conflict }: ShownChange): string {
  if (!conflict) return hold?.type === 'refused' ? t('Refused') : t('Cancelled');
  return {
    edited: t('Conflict: both edited'),
    created: t('Conflict: both created'),
    moved: t('Conflict: moved in the cloud'),
    deleted: t('Conflict: deleted in the cloud'),
    editedBeforeDelete: t('Conflict: edited in the cloud'),
    filledBeforeDelete: t('Conflict: new work in the cloud'),
    nameTaken: t('Conflict: name taken'),
  }[conflict.kind];
}

export function wordingOf(shown: ShownChange, choice: Choice): Wording {
  const { change, conflict } = shown;
  const as = (label: string, detail: string): Wording => ({ label, detail });
  switch (conflict?.kind) {
    case 'deleted':
      return choice === 'mine'
        ? as(t('Keep My File'), t('Uploads your version as a new file'))
        : as(t('Accept Deletion'), t('Discards your version'));
    case 'editedBeforeDelete':
    case 'filledBeforeDelete':
      return choice === 'mine'
        ? as(
            t('Delete Anyway'),
            shown.drive.spec.provider.traits.noTrash
              ? t('Deletes it for good, with their work')
              : t("Moves it to the service's trash, with their work"),
          )
        : as(t('Keep Theirs'), t('Takes back your deletion'));
    case 'nameTaken':
      return choice === 'both'
        ? as(t('Keep Both'), t('Gives yours a name with "(mine)"'))
        : as(
            t('Keep Theirs'),
            change.kind === 'move' ? t('Puts your item back where it was') : t('Discards your file'),
          );
    case 'moved':
      return {
        mine: as(t('Keep Mine'), t('Uploads your version over the file in its new place')),
        theirs: as(t('Keep Theirs'), t('Discards your version')),
        both: as(t('Keep Both'), t('Uploads your version as a new file in the old place')),
      }[choice];
    default:
      return {
        mine: as(t('Keep Mine'), t('Uploads your version over theirs')),
        theirs: as(t('Keep Theirs'), t('Discards your version')),
        both: as(t('Keep Both'), t('Uploads your version beside theirs, under a name with "(mine)"')),
      }[choice];
  }
}
