/** The radio files of GTA: Vice City are MP3s with every byte XORed with this. */
const KEY = 0x22;

/** Encrypts or decrypts, in place. */
export function crypt(bytes: Buffer): Buffer {
  const head = Math.min(bytes.length, -bytes.byteOffset & 3);
  const wordCount = (bytes.length - head) >> 2;
  if (wordCount > 0) {
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + head, wordCount);
    for (let i = 0; i < wordCount; i++) words[i]! ^= KEY * 0x01010101;
  }
  for (let i = 0; i < head; i++) bytes[i]! ^= KEY;
  for (let i = head + 4 * wordCount; i < bytes.length; i++) bytes[i]! ^= KEY;
  return bytes;
}
