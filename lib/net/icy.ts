// SHOUTcast's titles. After each interval of audio comes a byte that counts units of text, such as `StreamTitle='It's';`.

export const ICY_UNIT_BYTES = 16;

/** Of a title. The count's byte allows a little over this. */
const MAX_TITLE_BYTES = 4000;

const NO_NEWS = Buffer.of(0);

function titleBlock(title: string): Buffer {
  // There is no escape for what ends a field, so a curled quote keeps a title from ending early or adding another field.
  const room = Buffer.alloc(MAX_TITLE_BYTES);
  const text = `StreamTitle='${room.toString('utf8', 0, room.write(title.replaceAll("';", '’;')))}';`;
  const units = Math.ceil(Buffer.byteLength(text) / ICY_UNIT_BYTES);
  const block = Buffer.alloc(1 + units * ICY_UNIT_BYTES);
  block[0] = units;
  block.write(text, 1);
  return block;
}

/** Puts titles into the stream of one listener. */
export class IcyWriter {
  private leftBytes: number;
  private toldTitle = '';

  constructor(private readonly intervalBytes: number) {
    this.leftBytes = intervalBytes;
  }

  /** The parts to send for this audio. */
  *withTitle(audio: Uint8Array, title: string): Generator<Uint8Array> {
    for (let rest = audio; rest.length > 0;) {
      const part = rest.subarray(0, this.leftBytes);
      rest = rest.subarray(part.length);
      yield part;
      if ((this.leftBytes -= part.length) > 0) continue;
      yield title === this.toldTitle ? NO_NEWS : titleBlock(title);
      this.toldTitle = title;
      this.leftBytes = this.intervalBytes;
    }
  }
}
