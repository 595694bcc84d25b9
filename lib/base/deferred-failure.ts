/** Ends the stream where it fails, so that all the audio before the failure can be finished before it is reported. */
export class DeferredFailure {
  private failure: { error: unknown } | undefined;

  async *watch<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
    try {
      yield* items;
    } catch (error) {
      this.failure = { error };
    }
  }

  rethrow(): void {
    if (this.failure) throw this.failure.error;
  }
}
