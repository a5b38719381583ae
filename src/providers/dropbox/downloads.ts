import type { files } from 'dropbox';
import { rangeHeader, resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, Download, DownloadOptions, History } from '../provider.ts';
import type { Api } from './api.ts';
import { contentHasher } from './contentHash.ts';
import { gone, isRefusal, unreadable } from './errors.ts';
import { addressOf, itemOf } from './items.ts';
import { fileAt } from './lookup.ts';

const RANGE_PAST_END = 416;
const MOST_REVISIONS = 100;

export async function download(api: Api, id: string, options: DownloadOptions = {}): Promise<Download> {
  return downloadAt(api, addressOf(id), options);
}

export function history(api: Api): History {
  return {
    async list(id, call) {
      const argument = { path: addressOf(id), mode: { '.tag': 'id' }, limit: MOST_REVISIONS } as const;
      const { entries, is_deleted } = await api.read((sdk) => sdk.filesListRevisions(argument), call);
      if (is_deleted) throw gone();
      // A move makes a revision too, with the content of the one before.
      return entries
        .filter(({ content_hash: hash }, index) => !hash || hash !== entries[index - 1]?.content_hash)
        .map(({ rev, server_modified, size }) => ({ id: rev, time: Date.parse(server_modified), size }));
    },
    async download(_id, revisionId, call) {
      if (!/^[0-9a-f]{9,}$/.test(revisionId)) throw gone();
      return (await downloadAt(api, `rev:${revisionId}`, { ...call })).body;
    },
  };
}

async function downloadAt(api: Api, path: string, { range, expected, ...call }: DownloadOptions): Promise<Download> {
  const isEmptyRange = range?.end !== undefined && range.end <= range.start;
  if (isEmptyRange || path === '') return nothingOf(await fileAt(api, path, call));
  if (expected?.exported) return exportOf(api, path, range, call);
  let first: StreamedReply;
  try {
    const replyBytes = range ? undefined : expected?.size;
    const request = { ...call, headers: rangeHeader(range), accept: [RANGE_PAST_END], replyBytes };
    first = await api.open('download', { path }, request);
  } catch (error) {
    if (isRefusal(error, 'unsupported_file')) return exportOf(api, path, range, call);
    throw error;
  }
  if (first.status === RANGE_PAST_END) {
    first.cancel();
    return nothingOf(await fileAt(api, path, call));
  }
  const file = resultOf<files.FileMetadata>(first);
  const item = itemOf(file);
  const reopen = (headers: Record<string, string>): Promise<StreamedReply> =>
    api.open('download', { path: `rev:${file.rev}` }, { ...call, headers });
  return { item, body: resumableBody({ name: item.name, first, range, reopen, hash: check(item.version?.hash) }) };
}

async function exportOf(api: Api, path: string, range: DownloadOptions['range'], call: Call): Promise<Download> {
  const { export_info: formats } = await fileAt(api, path, call);
  const export_format = formats?.export_options?.includes('markdown') ? 'markdown' : undefined;
  const first = await api.open('export', { path, export_format }, call);
  const { file_metadata, export_metadata } = resultOf<files.ExportResult>(first);
  const item = itemOf(file_metadata);
  return { item, body: resumableBody({ name: item.name, first, range, hash: check(export_metadata.export_hash) }) };
}

function nothingOf(file: files.FileMetadata): Download {
  return { item: itemOf(file), body: ReadableStream.from<Uint8Array>([]) };
}

function check(expected: string | undefined): Parameters<typeof resumableBody>[0]['hash'] {
  return expected === undefined ? undefined : { hasher: contentHasher(), expected };
}

function resultOf<T>(reply: StreamedReply): T {
  try {
    return JSON.parse(reply.headers.get('dropbox-api-result') ?? '') as T;
  } catch {
    reply.cancel();
    throw unreadable();
  }
}
