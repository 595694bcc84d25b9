// Files that were joined with cat. Where one's framing ends, firm evidence may show that another begins.

import type { Format } from './formats';
import type { ByteSource } from '../io/source';
import { startsTag, TAG_HEAD_BYTES, tagSize } from '../tags/extent';
import type { DamageReport } from '../stream/damage';
import { firmFormatAt, isDecodable, pastTags } from './identify';

export class AppendedFiles {
  /** Of the file that is being decoded, or was last refused. Neither is found twice. */
  private lastOffset: number;

  constructor(
    private readonly source: ByteSource,
    private readonly wanted: readonly Format[] | undefined,
    private readonly damage: DamageReport,
  ) {
    this.lastOffset = source.offset;
  }

  /** See `DecodeContext`. */
  readonly skipToAppended = async (): Promise<boolean> => (await this.find()) !== undefined;

  /** The format of the next file, if there is one, with the source left where its decoder starts. */
  async next(): Promise<Format | undefined> {
    const found = await this.find();
    // As at the start of an input, only a format with no magic number is given its ID3v2 tags.
    if (found?.format.magic || found?.format.oggMagic) this.source.consume(found.at);
    this.lastOffset = this.source.offset;
    return found?.format;
  }

  private async find(): Promise<{ format: Format; at: number } | undefined> {
    const { source } = this;
    while (await source.fill(1)) {
      const at = await pastTags(source);
      const format = source.offset === this.lastOffset ? undefined : await firmFormatAt(source, at, this.wanted);
      if (format && isDecodable(format)) return { format, at };
      await source.skip(at);
      if (format) {
        this.lastOffset = source.offset;
        this.damage.add(`what follows byte ${source.offset} is ${format.name}, which audio9 cannot decode`);
      }
      if (!startsTag(await source.peek(TAG_HEAD_BYTES), 0)) break;
      await source.skip(await tagSize(source));
    }
    return undefined;
  }
}
