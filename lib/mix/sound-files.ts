// The files that take and give sound: `audio`, `announce`, `record`, and one for each format string.

import { errorMessage } from '../base/errors';
import { PERMISSION } from '../fs/served-tree';
import { FileError, type Access, type File, type OpenFile } from '../fs/tree';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type PcmFormat } from '../pcm/format';
import type { Mixer } from './mixer';
import type { Listener } from './monitor';
import type { Refusals } from './status-file';
import type { Stream, StreamOptions } from './stream';

function openFile(stream: Stream | undefined, listener: Listener | undefined): OpenFile {
  return {
    read: (_offset, count, call) => listener!.read(count, call),
    write: (_offset, bytes, call) => stream!.write(bytes, call),
    flush: (call) => stream?.flush(call) ?? Promise.resolve(),
    poll(onChange) {
      if (stream) stream.onWritable = onChange;
      if (listener) listener.onReadable = onChange;
      return { readable: listener?.isReadable ?? false, writable: stream?.isWritable ?? false };
    },
    close() {
      stream?.close();
      listener?.close();
    },
  };
}

/** Each open for writing is a stream, and each open for reading hears the mix. */
export function soundFile(
  name: string,
  mixer: Mixer,
  refusals: Refusals,
  options: Omit<StreamOptions, 'onRefusal'> = {},
): File {
  function onRefusal(reason: string, isAfterClose: boolean): void {
    refusals.note(name, reason);
    if (isAfterClose) mixer.output.settings.warn(`${name}: ${reason}`);
  }

  function open({ reads, writes }: Access, pid: number): OpenFile {
    const listener = reads ? mixer.monitor.listen(options.format ?? DEFAULT_FORMAT) : undefined;
    try {
      return openFile(writes ? mixer.openStream(pid, { ...options, onRefusal }) : undefined, listener);
    } catch (error) {
      listener?.close();
      throw error;
    }
  }

  return {
    name,
    isStream: true,
    open(access, { pid }) {
      try {
        return open(access, pid);
      } catch (error) {
        throw error instanceof FileError ? error : new FileError('EINVAL', errorMessage(error));
      }
    },
  };
}

export function recordFile(mixer: Mixer): File {
  return {
    name: 'record',
    isStream: true,
    mode: PERMISSION.READ,
    open: () => openFile(undefined, mixer.recording.listen(mixer.format)),
  };
}

export const looksLikeFormat = (name: string): boolean => /^([sSuUfaµμmcr]\d+)+$/.test(name);

/** The file for a format string, whose missing parts are those of the default format. */
export function formatFile(name: string, mixer: Mixer, refusals: Refusals): File | undefined {
  let format: PcmFormat;
  try {
    format = completeFormat(parseFormat(name), DEFAULT_FORMAT);
  } catch (error) {
    if (looksLikeFormat(name)) refusals.note(name, errorMessage(error));
    return undefined;
  }
  return soundFile(name, mixer, refusals, { format });
}
