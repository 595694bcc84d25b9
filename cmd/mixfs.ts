import { print, writeStderr } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { integerIn, parseName } from '../lib/cli/values';
import { errorCode, errorMessage, unsupported, usageError } from '../lib/base/errors';
import { DEFAULT_BUFFER_MS, MAX_BUFFER_MS, MIN_BUFFER_MS } from '../lib/mix/devices/device';
import { parseDeviceName } from '../lib/mix/devices/names';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type PcmFormat } from '../lib/pcm/format';
import { resamplers } from '../lib/pcm/resample/resampler';
import { escapeControls } from '../lib/base/text';

/** What sound cards come in. The mixer's queues grow with the rate and the channels. */
const MIX_LIMITS = { lowestRate: 8000, highestRate: 384000, channels: 32 };

function parseMixFormat(text: string): PcmFormat {
  const format = completeFormat(parseFormat(text), DEFAULT_FORMAT);
  const { lowestRate, highestRate, channels } = MIX_LIMITS;
  if (format.rate >= lowestRate && format.rate <= highestRate && format.channels <= channels) return format;
  throw usageError(
    `bad format '${text}': a mix has ${lowestRate} to ${highestRate} Hz, and up to ${channels} channels`,
  );
}

export const tool = defineTool({
  name: 'mixfs',
  summary: 'Serve a file that mixes and plays whatever is written to it.',
  options: {
    trace: { flags: ['-D'], help: 'trace each FUSE and 9P message on stderr' },
    foreground: { flags: ['-f'], help: 'stay in the foreground' },
    service: { flags: ['-s'], value: 'srvname', parse: parseName, help: 'also serve 9P2000 on this Unix socket' },
    mount: {
      flags: ['-m'],
      value: 'dir',
      parse: parseName,
      help: 'the mount point (default /mnt/mix, or else $XDG_RUNTIME_DIR/mix)',
    },
    buffer: {
      flags: ['-b'],
      value: 'ms',
      parse: integerIn(MIN_BUFFER_MS, MAX_BUFFER_MS),
      help: `the device's buffer (default ${DEFAULT_BUFFER_MS})`,
    },
    format: {
      flags: ['-o'],
      value: 'fmt',
      parse: parseMixFormat,
      help: 'the format of the mix (default s16c2r44100)',
    },
    allowOther: { flags: ['--allow-other'], help: 'let other users in' },
  },
  operands: {
    usage: '[default | ALSA-PCM | ao:DRIVER | null | file:PATH | rtp:HOST:PORT | snap:PORT | http:PORT ...]',
  },
  backends: () => Promise.resolve([resamplers]),

  async run({ options, operands, runtime, warn }) {
    const devices = operands.map(parseDeviceName);
    const { runDaemon } = await import('../lib/cli/daemon').catch((error: unknown) => {
      throw errorCode(error) === 'ENOLIBRARY' ? unsupported(errorMessage(error)) : error;
    });
    const life = { foreground: options.foreground === true, keepsStderr: options.trace === true };
    return runDaemon(life, async ({ stop, ...daemon }) => {
      const { startMixer } = await import('../lib/mix/service');
      const audioPath = await startMixer({
        ...daemon,
        devices,
        runtime,
        warn,
        format: options.format ?? DEFAULT_FORMAT,
        bufferMs: options.buffer ?? DEFAULT_BUFFER_MS,
        mountPoint: options.mount,
        serviceName: options.service,
        allowOthers: options.allowOther === true,
        trace: options.trace && ((line) => writeStderr(`${escapeControls(line)}\n`)),
        onUnmount: stop,
      });
      if (audioPath !== undefined) print(audioPath);
    });
  },
});
