;; Loops over doubles, where full scale is 1. vectors.ts lays out the memory.
;;
;;   0x0000  up to 4096 s16, which `unpack` reads and `pack` writes
;;   0x2000  arrays of doubles
;; $count is in samples, a multiple of 4, and not 0.
(module
  (memory (export "memory") 1)

  (func (export "unpack") (param $double i32) (param $count i32)
    (local $short i32) (local $words v128) (local $step v128)
    (local.set $step (f64x2.splat (f64.const 0x1p-15)))
    (loop $fourSamples
      (local.set $words (v128.load16x4_s (local.get $short)))
      (v128.store (local.get $double) (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $step)))
      (local.set $words (i8x16.shuffle 8 9 10 11 12 13 14 15 8 9 10 11 12 13 14 15 (local.get $words) (local.get $words)))
      (v128.store offset=16 (local.get $double)
        (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $step)))
      (local.set $short (i32.add (local.get $short) (i32.const 8)))
      (local.set $double (i32.add (local.get $double) (i32.const 32)))
      (br_if $fourSamples (local.tee $count (i32.sub (local.get $count) (i32.const 4))))))

  ;; Rounds to nearest, halves upward, and saturates; NaN becomes 0. Returns how many samples were out of range.
  (func (export "pack") (param $double i32) (param $count i32) (result i32)
    (local $short i32) (local $fullScale v128) (local $half v128)
    (local $floats v128) (local $words v128) (local $shorts v128) (local $kept v128) (local $left i32)
    (local.set $fullScale (f64x2.splat (f64.const 32768)))
    (local.set $half (f64x2.splat (f64.const 0.5)))
    (local.set $left (local.get $count))
    (loop $fourSamples
      ;; Once rounded, any value in range is exact as a single, and singles convert four at a time.
      (local.set $floats
        (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23
          (f32x4.demote_f64x2_zero (f64x2.floor
            (f64x2.add (f64x2.mul (v128.load (local.get $double)) (local.get $fullScale)) (local.get $half))))
          (f32x4.demote_f64x2_zero (f64x2.floor
            (f64x2.add (f64x2.mul (v128.load offset=16 (local.get $double)) (local.get $fullScale)) (local.get $half))))))
      (local.set $words (i32x4.trunc_sat_f32x4_s (local.get $floats)))
      (local.set $shorts (i16x8.narrow_i32x4_s (local.get $words) (local.get $words)))
      (v128.store64_lane 0 (local.get $short) (local.get $shorts))
      ;; A comparison gives -1 in each lane that narrowing left as it was.
      (local.set $kept
        (i32x4.sub (local.get $kept) (i32x4.eq (local.get $words) (i32x4.extend_low_i16x8_s (local.get $shorts)))))
      (local.set $short (i32.add (local.get $short) (i32.const 8)))
      (local.set $double (i32.add (local.get $double) (i32.const 32)))
      (br_if $fourSamples (local.tee $left (i32.sub (local.get $left) (i32.const 4)))))
    (i32.sub (local.get $count)
      (i32.add
        (i32.add (i32x4.extract_lane 0 (local.get $kept)) (i32x4.extract_lane 1 (local.get $kept)))
        (i32.add (i32x4.extract_lane 2 (local.get $kept)) (i32x4.extract_lane 3 (local.get $kept))))))

  (func (export "multiply") (param $at i32) (param $count i32) (param $factor f64)
    (local $factors v128)
    (local.set $factors (f64x2.splat (local.get $factor)))
    (loop $fourSamples
      (v128.store (local.get $at) (f64x2.mul (v128.load (local.get $at)) (local.get $factors)))
      (v128.store offset=16 (local.get $at) (f64x2.mul (v128.load offset=16 (local.get $at)) (local.get $factors)))
      (local.set $at (i32.add (local.get $at) (i32.const 32)))
      (br_if $fourSamples (local.tee $count (i32.sub (local.get $count) (i32.const 4))))))

  ;; Adds the doubles at $at, times $gain, to those at $sum.
  (func (export "addTo") (param $sum i32) (param $at i32) (param $count i32) (param $gain f64)
    (local $gains v128)
    (local.set $gains (f64x2.splat (local.get $gain)))
    (loop $fourSamples
      (v128.store (local.get $sum)
        (f64x2.add (v128.load (local.get $sum)) (f64x2.mul (v128.load (local.get $at)) (local.get $gains))))
      (v128.store offset=16 (local.get $sum)
        (f64x2.add (v128.load offset=16 (local.get $sum)) (f64x2.mul (v128.load offset=16 (local.get $at)) (local.get $gains))))
      (local.set $sum (i32.add (local.get $sum) (i32.const 32)))
      (local.set $at (i32.add (local.get $at) (i32.const 32)))
      (br_if $fourSamples (local.tee $count (i32.sub (local.get $count) (i32.const 4)))))))
