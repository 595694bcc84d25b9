;; Adds s16 samples to a sum of doubles. sum.ts grows the memory, and copies the samples in.
(module
  (memory (export "memory") 0)

  ;; Both places are addresses. $count is not 0, and is rounded up to a multiple of 4.
  (func (export "addShorts") (param $double i32) (param $short i32) (param $count i32) (param $factor f64)
    (local $words v128) (local $factors v128)
    (local.set $factors (f64x2.splat (local.get $factor)))
    (loop $fourSamples
      (local.set $words (v128.load16x4_s (local.get $short)))
      (v128.store (local.get $double)
        (f64x2.add (v128.load (local.get $double))
          (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $factors))))
      (local.set $words (i8x16.shuffle 8 9 10 11 12 13 14 15 8 9 10 11 12 13 14 15 (local.get $words) (local.get $words)))
      (v128.store offset=16 (local.get $double)
        (f64x2.add (v128.load offset=16 (local.get $double))
          (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $factors))))
      (local.set $short (i32.add (local.get $short) (i32.const 8)))
      (local.set $double (i32.add (local.get $double) (i32.const 32)))
      (br_if $fourSamples (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 4))) (i32.const 0))))))
