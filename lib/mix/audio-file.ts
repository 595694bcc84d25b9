import type { File } from '../fs/tree';
import type { Mixer } from './mixer';

/** Each open for writing is a stream, and each open for reading hears the mix. */
export function audioFile(mixer: Mixer): File {
  return {
    name: 'audio',
    isStream: true,
    open({ reads, writes }, { pid }) {
      const stream = writes ? mixer.openStream(pid) : undefined;
      const listener = reads ? mixer.monitor.listen() : undefined;
      return {
        read: (_offset, count, call) => listener!.read(count, call),
        write: (_offset, bytes, call) => stream!.write(bytes, call),
        flush: (call) => stream?.flush(call) ?? Promise.resolve(),
        close() {
          if (stream) mixer.closeStream(stream);
          listener?.close();
        },
      };
    },
  };
}
