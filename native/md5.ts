// The MD5 of the OpenSSL that Node is linked with, which Node exports for the sake of addons.

import { openLibc } from './library';

const openssl = openLibc();

const init = openssl.func<(context: Uint8Array) => number>('int MD5_Init(void *)');
const update = openssl.func<(context: Uint8Array, data: Uint8Array, size: number) => number>(
  'int MD5_Update(void *, void *, size_t)',
);
const final = openssl.func<(digest: Uint8Array, context: Uint8Array) => number>('int MD5_Final(void *, void *)');

/** MD5_CTX has 92 bytes, and no pointers. */
const CONTEXT_BYTES = 128;

export class Md5 {
  private readonly context = new Uint8Array(CONTEXT_BYTES);

  constructor() {
    init(this.context);
  }

  update(data: Uint8Array): void {
    if (data.length > 0) update(this.context, data, data.length);
  }

  digest(): Buffer {
    const digest = Buffer.alloc(16);
    final(digest, this.context);
    return digest;
  }
}
