/** Lets one task wait until another has changed something. */
export class Condition {
  private wake: (() => void) | undefined;

  /** Resolves at the next `notify`, or after `timeoutMs`. */
  async wait(timeoutMs?: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (timeoutMs !== undefined) timer = setTimeout(resolve, timeoutMs);
    });
    clearTimeout(timer);
  }

  async until(condition: () => boolean): Promise<void> {
    while (!condition()) await this.wait();
  }

  notify(): void {
    this.wake?.();
  }
}
