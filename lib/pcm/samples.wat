;; s16 to and from doubles, where full scale is 1. samples.ts copies in and out.
;;
;;   0x0000  up to 4096 doubles
;;   0x8000  as many s16
;; Each loop covers $count samples, which is not 0, rounded up to a multiple of 4.
(module
  (memory (export "memory") 1)

  (func (export "unpack") (param $count i32)
    (local $short i32) (local $double i32) (local $words v128) (local $step v128)
    (local.set $step (f64x2.splat (f64.const 0x1p-15)))
    (loop $fourSamples
      (local.set $words (v128.load16x4_s offset=0x8000 (local.get $short)))
      (v128.store (local.get $double) (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $step)))
      (local.set $words (i8x16.shuffle 8 9 10 11 12 13 14 15 8 9 10 11 12 13 14 15 (local.get $words) (local.get $words)))
      (v128.store offset=16 (local.get $double)
        (f64x2.mul (f64x2.convert_low_i32x4_s (local.get $words)) (local.get $step)))
      (local.set $short (i32.add (local.get $short) (i32.const 8)))
      (local.set $double (i32.add (local.get $double) (i32.const 32)))
      (br_if $fourSamples (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 4))) (i32.const 0)))))

  ;; Rounds to nearest, halves upward, and saturates; NaN becomes 0. Returns how many samples were out of range.
  (func (export "pack") (param $count i32) (result i32)
    (local $short i32) (local $double i32) (local $fullScale v128) (local $half v128)
    (local $floats v128) (local $words v128) (local $shorts v128) (local $kept v128) (local $left i32)
    (local.set $fullScale (f64x2.splat (f64.const 32768)))
    (local.set $half (f64x2.splat (f64.const 0.5)))
    (local.set $left (local.tee $count (i32.and (i32.add (local.get $count) (i32.const 3)) (i32.const -4))))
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
      (v128.store64_lane offset=0x8000 0 (local.get $short) (local.get $shorts))
      ;; A comparison gives -1 in each lane that narrowing left as it was.
      (local.set $kept
        (i32x4.sub (local.get $kept) (i32x4.eq (local.get $words) (i32x4.extend_low_i16x8_s (local.get $shorts)))))
      (local.set $short (i32.add (local.get $short) (i32.const 8)))
      (local.set $double (i32.add (local.get $double) (i32.const 32)))
      (br_if $fourSamples (local.tee $left (i32.sub (local.get $left) (i32.const 4)))))
    (i32.sub (local.get $count)
      (i32.add
        (i32.add (i32x4.extract_lane 0 (local.get $kept)) (i32x4.extract_lane 1 (local.get $kept)))
        (i32.add (i32x4.extract_lane 2 (local.get $kept)) (i32x4.extract_lane 3 (local.get $kept)))))))
