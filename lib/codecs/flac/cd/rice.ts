// A subframe's residuals (RFC 9639, section 9.2.7): partitions of equal length, each with its own Rice parameter.

import { loops, MAX_PARTITION_ORDER, partitionSums } from './loops';

const PARAMETER_BITS = 4;
/** The next value is an escape. */
const MAX_PARAMETER = 14;

export class Residuals {
  /** After `plan`: the sum of the residuals, each about twice its size since its sign is folded in. */
  sum = 0;
  private partitionOrder = 0;
  /** Those of n partitions begin at index n. */
  private readonly parameters = new Uint8Array(2 << MAX_PARTITION_ORDER);

  constructor(readonly address: number) {}

  /** Chooses the partitions, and returns about how many bits they will take. */
  plan(frames: number, order: number): number {
    let finest = MAX_PARTITION_ORDER;
    while (finest > 0 && (frames % (4 << finest) !== 0 || frames >> finest <= order)) finest--;
    loops.sumPartitions(this.address, frames >> finest, 1 << finest);
    let least = Infinity;
    for (let partitionOrder = finest; partitionOrder >= 0; partitionOrder--) {
      const count = 1 << partitionOrder;
      let bits = 0;
      for (let index = 0; index < count; index++) {
        if (partitionOrder < finest) partitionSums[index] = partitionSums[2 * index]! + partitionSums[2 * index + 1]!;
        const sum = partitionSums[index]!;
        const length = (frames >> partitionOrder) - (index === 0 ? order : 0);
        const parameter = Math.min(MAX_PARAMETER, 31 - Math.clz32((sum / length + 0.5) | 1));
        this.parameters[count + index] = parameter;
        // A quotient is rounded down, by nearly a half.
        bits += PARAMETER_BITS + length * (parameter + 0.5) + (sum + length / 2) / (1 << parameter);
      }
      if (bits > least) continue;
      least = bits;
      this.partitionOrder = partitionOrder;
    }
    this.sum = partitionSums[0]!;
    return least;
  }

  write(frames: number, order: number): void {
    const { address, partitionOrder } = this;
    const count = 1 << partitionOrder;
    const partitionBytes = 4 * (frames >> partitionOrder);
    // The first two bits, as zeros, mean parameters of four bits.
    loops.put(partitionOrder, 2 + 4);
    for (let index = 0; index < count; index++) {
      const parameter = this.parameters[count + index]!;
      const start = address + index * partitionBytes;
      loops.put(parameter, PARAMETER_BITS);
      loops.putRice(start + (index === 0 ? 4 * order : 0), start + partitionBytes, parameter);
    }
  }
}
