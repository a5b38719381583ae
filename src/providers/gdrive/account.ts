import type { AccountDetails, Call } from '../provider.ts';
import type { Catalog } from './catalog.ts';

export async function account({ api }: Catalog, call: Call): Promise<AccountDetails> {
  const fields = 'user(emailAddress,displayName),storageQuota(limit,usage)';
  const { user, storageQuota } = await api.ask(call, (drive) => drive.about.get({ fields }));
  const email = user?.emailAddress ?? '';
  return {
    email,
    displayName: user?.displayName ?? email,
    usedBytes: storageQuota?.usage ? Number(storageQuota.usage) : undefined,
    totalBytes: Number(storageQuota?.limit) || undefined,
  };
}
