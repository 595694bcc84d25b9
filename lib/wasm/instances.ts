/**
 * Keeps a thread's instances of something slow to make, such as a WebAssembly module, for the next run.
 * One is enough unless streams overlap.
 */
export class Instances<Instance> {
  private readonly idle: Instance[] = [];

  constructor(private readonly create: () => Promise<Instance>) {}

  async borrow(): Promise<Instance> {
    return this.idle.pop() ?? this.create();
  }

  giveBack(instance: Instance): void {
    this.idle.push(instance);
  }
}
