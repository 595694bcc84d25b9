// One client's 9P2000 conversation: versions, tags and flushes.

import { asFileError, ERROR_TEXTS, FileError, type Call, type Caller, type ServeOptions } from '../tree';
import type { Fids, Reply } from './fids';
import * as wire from './messages';
import { Type, type Request } from './messages';

const VERSION = '9P2000';
const MAX_MESSAGE_BYTES = 32 * 1024 + wire.IO_HEADER_BYTES;
/** Room for the longest Rwalk and Rstat. */
const MIN_MESSAGE_BYTES = 256;
const MAX_REQUESTS = 1024;

interface Pending {
  readonly call: Call;
  /** The tags of the Tflushes that are answered right after it. */
  readonly flushes: number[];
}

export class Session {
  maxMessageBytes = MAX_MESSAGE_BYTES;
  private agreed = false;
  /** By tag. A Tflush shares the entry of the request that it waits for. */
  private readonly pending = new Map<number, Pending>();

  constructor(
    private readonly fids: Fids,
    private readonly caller: Caller,
    private readonly trace: ServeOptions['trace'],
    private readonly send: (message: Buffer) => void,
  ) {}

  /** Takes one whole message, of at least a header. */
  receive(message: Buffer): void {
    const type: Type = message.readUInt8(4);
    const tag = message.readUInt16LE(5);
    const head = `9p <- ${Type[type] ?? `type ${type}`} tag ${tag}`;
    let request: Request | undefined;
    try {
      request = wire.parseRequest(type, message.subarray(wire.HEADER_BYTES));
      this.trace?.(head + wire.describeFields(request));
      if (request.type === Type.Tversion) return this.reply(type, tag, this.agree(request.msize, request.version));
      if (!this.agreed) throw new FileError('EPROTO', 'no version was agreed');
      if (this.pending.has(tag)) throw new FileError('EPROTO', 'the tag is in use');
      if (request.type === Type.Tflush) return this.flush(tag, request.oldtag);
      if (this.pending.size >= MAX_REQUESTS) throw new FileError('EAGAIN', 'too many requests');
      void this.answer(tag, request);
    } catch (error) {
      if (!request) this.trace?.(head);
      this.refuse(tag, asFileError(error));
    }
  }

  /** Gives up every request, unanswered, and closes every file. */
  reset(): void {
    const abandoned = [...new Set(this.pending.values())];
    this.pending.clear();
    for (const { call } of abandoned.reverse()) call.interrupt?.();
    this.fids.closeAll();
  }

  private agree(sizeInBytes: number, version: string): Reply {
    if (sizeInBytes < MIN_MESSAGE_BYTES) throw new FileError('EINVAL', 'the message size is too small');
    this.reset();
    this.maxMessageBytes = Math.min(sizeInBytes, MAX_MESSAGE_BYTES);
    this.agreed = version.split('.')[0] === VERSION;
    return [wire.u32(this.maxMessageBytes), wire.text(this.agreed ? VERSION : 'unknown')];
  }

  private flush(tag: number, oldTag: number): void {
    const old = this.pending.get(oldTag);
    if (!old) return this.reply(Type.Tflush, tag, []);
    this.pending.set(tag, old);
    if (old.flushes.push(tag) === 1) old.call.interrupt?.();
  }

  private async answer(tag: number, request: Request): Promise<void> {
    const pending: Pending = { call: { ...this.caller }, flushes: [] };
    this.pending.set(tag, pending);
    let outcome: Reply | FileError;
    try {
      outcome = await this.perform(request, pending.call);
    } catch (error) {
      outcome = asFileError(error);
    }
    if (this.pending.get(tag) !== pending) return;
    this.pending.delete(tag);
    // A flushed request that had an effect, such as part of a write, is still answered, and before the Rflush.
    if (!(outcome instanceof FileError)) this.reply(request.type, tag, outcome);
    else if (outcome.code !== 'EINTR' || pending.flushes.length === 0) this.refuse(tag, outcome);
    for (const flushTag of pending.flushes) {
      this.pending.delete(flushTag);
      this.reply(Type.Tflush, flushTag, []);
    }
  }

  private perform(request: Request, call: Call): Reply | Promise<Reply> {
    const maxDataBytes = this.maxMessageBytes - wire.IO_HEADER_BYTES;
    switch (request.type) {
      case Type.Tattach:
        if (request.afid !== wire.NO_FID) throw new FileError('EBADF', 'there is no authentication');
        return this.fids.attach(request.fid);
      case Type.Twalk:
        return this.fids.walk(request.fid, request.newfid, request.names, call);
      case Type.Topen:
        return this.fids.open(request.fid, request.mode, maxDataBytes, call);
      case Type.Tread:
        return this.fids.read(request.fid, request.offset, Math.min(request.count, maxDataBytes), call);
      case Type.Twrite:
        return this.fids.write(request.fid, request.offset, request.data, call);
      case Type.Tclunk:
        return this.fids.clunk(request.fid, call);
      case Type.Tremove:
        return this.fids.remove(request.fid, call);
      case Type.Tcreate:
        return this.fids.create(request, maxDataBytes, call);
      case Type.Tstat:
        return this.fids.stat(request.fid, call);
      case Type.Twstat:
        return this.fids.change(request.fid, request.change, call);
      default:
        throw new FileError('ENOSYS', 'there is no authentication');
    }
  }

  private reply(type: Type, tag: number, fields: Reply): void {
    const message = wire.message(type + 1, tag, fields);
    if (message.length > this.maxMessageBytes) return this.refuse(tag, new FileError('ENAMETOOLONG'));
    this.trace?.(`9p -> R${Type[type].slice(1)} tag ${tag}, ${message.length} bytes`);
    this.send(message);
  }

  private refuse(tag: number, { code, message }: FileError): void {
    this.trace?.(`9p -> Rerror tag ${tag} ${code}: ${message}`);
    this.send(wire.message(wire.RERROR, tag, [wire.text(ERROR_TEXTS[code])]));
  }
}
