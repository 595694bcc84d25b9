import { spool } from '../io/spool';
import { describe as describeSource } from '../media/describe';
import type { PcmFormat } from '../pcm/format';
import type { Tags } from '../tags/tags';
import { promiseCall } from './call';
import { READ_CHECKS, readOptionsOf, type ReadOptions } from './decode';
import { openInput, type Input } from './input';
import { aBoolean, type Checks } from './options';
import { aTagEncoding } from './tags';

export interface DescribeOptions extends ReadOptions {
  /** What text that is marked as Latin-1 really is, as a name that TextDecoder knows. */
  readonly tagEncoding?: string;
  /** Leave the pictures unread. */
  readonly skipPictures?: boolean;
}

export interface Description {
  /** As in `Ogg` or `MP4`. */
  readonly container: string;
  /** As in `opus` or `aac`. */
  readonly codec: string;
  /** The two together, as audiotags prints them. */
  readonly name: string;
  readonly format: PcmFormat;
  /** At the rate of `format`. */
  readonly frames: number;
  readonly seconds: number;
  readonly tags: Tags;
}

const DESCRIBE_CHECKS: Checks<DescribeOptions> = { ...READ_CHECKS, tagEncoding: aTagEncoding, skipPictures: aBoolean };

/** Reads only headers, where they state the length. A stream is first copied to a temporary file. */
export function describe(input: Input, options: DescribeOptions = {}): Promise<Description> {
  return promiseCall('describe', options, DESCRIBE_CHECKS, async (checked, ended) => {
    const opened = openInput(input, ended);
    const source = opened.sizeInBytes === undefined ? await spool(opened) : opened;
    try {
      const { container, codec, name, format, seconds, tags } = await describeSource(source, readOptionsOf(checked));
      return {
        container: container.name,
        codec,
        name,
        format,
        frames: Math.round(seconds * format.rate),
        seconds,
        tags,
      };
    } finally {
      source.close();
    }
  });
}
