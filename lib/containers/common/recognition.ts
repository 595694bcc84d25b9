// How a container with no magic number, or with too short a one, is told by its content.

/** Looks for firm evidence of a container anywhere in the first bytes of a stream. */
export type Probe = (head: Buffer, isWhole: boolean) => boolean;

/** Whether a container's own units begin at the very start of a stream, and follow one another. `peek` gives its first bytes. */
export type StartTest = (peek: (count: number) => Promise<Buffer>) => Promise<boolean>;
