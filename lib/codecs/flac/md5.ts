import type { Runtime } from '../../engine/backend';

export interface Md5 {
  update(data: Uint8Array): unknown;
  digest(): Buffer;
}

/** Both are OpenSSL's. Loading node:crypto takes as long as decoding several seconds, so koffi's way to it comes first. */
export async function createMd5({ engine }: Runtime): Promise<Md5> {
  const direct = engine === 'portable' ? undefined : await import('../../../native/md5').catch(() => undefined);
  return direct ? new direct.Md5() : (await import('node:crypto')).createHash('md5');
}
