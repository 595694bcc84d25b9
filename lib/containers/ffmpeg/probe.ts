// What ffprobe says of an input. Nothing is consumed.

import { malformed } from '../../base/errors';
import { checkHeldSize } from '../../base/limits';
import { ByteBuffer } from '../../io/byte-buffer';
import { Child, type Input } from './child';

type Metadata = Readonly<Record<string, string>>;

export interface ProbedStream {
  readonly index: number;
  readonly codec_type?: string;
  readonly codec_name?: string;
  readonly profile?: string;
  readonly sample_fmt?: string;
  readonly sample_rate?: string;
  readonly channels?: number;
  readonly channel_layout?: string;
  readonly bits_per_raw_sample?: string;
  /** In seconds, to the microsecond. */
  readonly duration?: string;
  readonly disposition?: { readonly default?: number; readonly attached_pic?: number };
  readonly tags?: Metadata;
}

export interface Probed {
  readonly streams: readonly ProbedStream[];
  readonly format: { readonly duration?: string; readonly tags?: Metadata };
  readonly chapters: readonly { readonly start_time: string; readonly tags?: Metadata }[];
  /** The lengths are guesses from the bitrate. */
  readonly isEstimated: boolean;
}

/** How much of a pipe ffprobe may be given, which is more than it looks at. It is kept in memory, to be read again. */
const MAX_SHOWN_BYTES = 8 * 1024 * 1024;

async function showHead(child: Child, { source, file }: Input): Promise<void> {
  for (let shown = 0; !file && shown < MAX_SHOWN_BYTES && (await source.fill(shown + 1));) {
    const bytes = source.window.subarray(shown, MAX_SHOWN_BYTES);
    shown += bytes.length;
    if (!(await child.write(bytes))) break;
  }
  child.endInput();
}

/** All that a child writes. */
export async function outputOf(child: Child, what: string): Promise<Buffer> {
  const out = new ByteBuffer();
  for await (const chunk of child.output) {
    out.append(chunk as Buffer);
    checkHeldSize(what, out.length);
  }
  return out.bytes;
}

export async function probe(input: Input): Promise<Probed> {
  let fault: string | undefined;
  let isEstimated = false;
  const options = ['-of', 'json', '-show_streams', '-show_format', '-show_chapters'];
  const child = await Child.start('ffprobe', input, [options, []], ({ isError, text }) => {
    if (isError) fault ??= text;
    isEstimated ||= text.startsWith('Estimating duration');
  });
  try {
    const [json] = await Promise.all([outputOf(child, 'a header'), showHead(child, input)]);
    if (!(await child.ended)) {
      throw malformed(`the ${input.format.title} header is damaged or cut short${fault ? ` (ffprobe: ${fault})` : ''}`);
    }
    return { ...(JSON.parse(json.toString()) as Probed), isEstimated };
  } finally {
    child.stop();
  }
}
