/** A path inside a working copy has `/` between its names on every system. The root's is empty. */
import path from 'node:path';

export const ROOT = '';

export function childOf(folder: string, name: string): string {
  return folder === ROOT ? name : `${folder}/${name}`;
}

export function parentOf(inside: string): string {
  return inside.slice(0, Math.max(0, inside.lastIndexOf('/')));
}

export function nameOf(inside: string): string {
  return inside.slice(inside.lastIndexOf('/') + 1);
}

export function namesOf(inside: string): string[] {
  return inside === ROOT ? [] : inside.split('/');
}

/** The folders above a path, nearest first, without the root. */
export function ancestorsOf(inside: string): string[] {
  const ancestors: string[] = [];
  for (let at = parentOf(inside); at !== ROOT; at = parentOf(at)) ancestors.push(at);
  return ancestors;
}

/** The path of a local file inside a local folder, or undefined if it lies outside. */
export function pathInside(folder: string, file: string): string | undefined {
  const relative = path.relative(folder, file);
  const names = relative.split(path.sep);
  return names[0] === '..' || path.isAbsolute(relative) ? undefined : names.join('/');
}
