// Files that were joined with cat. Where one's last packet ends, firm evidence may show that another begins.

import type { ByteSource } from '../io/source';
import type { DamageReport } from '../stream/damage';
import { startsTag, TAG_HEAD_BYTES, tagSize } from '../tags/extent';
import type { Container } from './containers';
import { containerAt, isReadable, pastTags } from './identify';

export class AppendedFiles {
  /** Where the file begins that is being read, or was last refused, so that neither is found twice. */
  private lastOffset = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly damage: DamageReport,
  ) {}

  /** Notes that a demuxer starts where the source stands. */
  beginFile(): void {
    this.lastOffset = this.source.offset;
  }

  /** As `DemuxContext.skipToAppended`. */
  async skipTo(): Promise<boolean> {
    return (await this.find()) !== undefined;
  }

  /** The container of the next file, if there is one, with the source left where its demuxer starts. */
  async next(): Promise<Container | undefined> {
    const found = await this.find();
    if (found && !found.container.readsId3) this.source.consume(found.at);
    this.beginFile();
    return found?.container;
  }

  private async find(): Promise<{ container: Container; at: number } | undefined> {
    const { source } = this;
    while (await source.fill(1)) {
      const at = await pastTags(source);
      const container = source.offset === this.lastOffset ? undefined : await containerAt(source, at);
      if (container && isReadable(container)) return { container, at };
      await source.skip(at);
      if (container) {
        this.lastOffset = source.offset;
        this.damage.add(`what follows byte ${source.offset} is ${container.name}, which audio9 cannot decode`);
      }
      if (!startsTag(await source.peek(TAG_HEAD_BYTES), 0)) break;
      await source.skip(await tagSize(source));
    }
    return undefined;
  }
}
