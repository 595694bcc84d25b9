;; s16 to and from planes of 32-bit samples, a vector at a time. shorts.ts copies in and out.
;;
;; The memory has three areas of 32 KiB:
;;   0x00000  interleaved s16
;;   0x08000  the left plane, or one array of words that runs on into the next area
;;   0x10000  the right plane
;; A stereo frame and a sample of a plane are both 4 bytes, so one offset, $at, serves all three.
;; Each loop covers $size bytes of s16, rounded up to a whole vector.
(module
  (memory (export "memory") 2)

  ;; Two planes of integers to s16 stereo, saturated.
  (func (export "joinIntegers") (param $size i32)
    (local $at i32) (local $shorts v128)
    (loop $fourFrames
      (local.set $shorts
        (i16x8.narrow_i32x4_s
          (v128.load offset=0x8000 (local.get $at))
          (v128.load offset=0x10000 (local.get $at))))
      ;; L0 L1 L2 L3 R0 R1 R2 R3 becomes L0 R0 L1 R1 L2 R2 L3 R3.
      (v128.store (local.get $at)
        (i8x16.shuffle 0 1 8 9 2 3 10 11 4 5 12 13 6 7 14 15 (local.get $shorts) (local.get $shorts)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourFrames (i32.lt_u (local.get $at) (local.get $size)))))

  ;; Two planes of floats, where full scale is 1, to s16 stereo: rounded to nearest, saturated, and NaN as 0.
  (func (export "joinFloats") (param $size i32)
    (local $at i32) (local $fullScale v128) (local $shorts v128)
    (local.set $fullScale (f32x4.splat (f32.const 32768)))
    (loop $fourFrames
      (local.set $shorts
        (i16x8.narrow_i32x4_s
          (i32x4.trunc_sat_f32x4_s
            (f32x4.nearest (f32x4.mul (v128.load offset=0x8000 (local.get $at)) (local.get $fullScale))))
          (i32x4.trunc_sat_f32x4_s
            (f32x4.nearest (f32x4.mul (v128.load offset=0x10000 (local.get $at)) (local.get $fullScale))))))
      (v128.store (local.get $at)
        (i8x16.shuffle 0 1 8 9 2 3 10 11 4 5 12 13 6 7 14 15 (local.get $shorts) (local.get $shorts)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourFrames (i32.lt_u (local.get $at) (local.get $size)))))

  ;; One array of floats to s16 in the same order, as joinFloats rounds them.
  (func (export "narrow") (param $size i32)
    (local $at i32) (local $fullScale v128) (local $words v128)
    (local.set $fullScale (f32x4.splat (f32.const 32768)))
    (loop $fourSamples
      (local.set $words
        (i32x4.trunc_sat_f32x4_s
          (f32x4.nearest
            (f32x4.mul (v128.load offset=0x8000 (i32.shl (local.get $at) (i32.const 1))) (local.get $fullScale)))))
      (v128.store64_lane 0 (local.get $at) (i16x8.narrow_i32x4_s (local.get $words) (local.get $words)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $fourSamples (i32.lt_u (local.get $at) (local.get $size)))))

  ;; The same, but a half is rounded up. Adding it first would round twice, so the fraction is compared with it.
  (func (export "narrowHalvesUp") (param $size i32)
    (local $at i32) (local $fullScale v128) (local $half v128) (local $value v128) (local $floor v128) (local $words v128)
    (local.set $fullScale (f32x4.splat (f32.const 32768)))
    (local.set $half (f32x4.splat (f32.const 0.5)))
    (loop $fourSamples
      (local.set $value
        (f32x4.mul (v128.load offset=0x8000 (i32.shl (local.get $at) (i32.const 1))) (local.get $fullScale)))
      (local.set $floor (f32x4.floor (local.get $value)))
      ;; A comparison that holds gives -1.
      (local.set $words
        (i32x4.sub
          (i32x4.trunc_sat_f32x4_s (local.get $floor))
          (f32x4.ge (f32x4.sub (local.get $value) (local.get $floor)) (local.get $half))))
      (v128.store64_lane 0 (local.get $at) (i16x8.narrow_i32x4_s (local.get $words) (local.get $words)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $fourSamples (i32.lt_u (local.get $at) (local.get $size)))))

  ;; Holds $size bytes of floats, in the first area, within $limit either way, and makes NaN 0.
  (func (export "tame") (param $size i32) (param $limit f32)
    (local $at i32) (local $most v128) (local $least v128) (local $values v128)
    (local.set $most (f32x4.splat (local.get $limit)))
    (local.set $least (f32x4.neg (local.get $most)))
    (loop $fourSamples
      (local.set $values (v128.load (local.get $at)))
      (v128.store (local.get $at)
        (v128.and
          (f32x4.pmax (f32x4.pmin (local.get $values) (local.get $most)) (local.get $least))
          (f32x4.eq (local.get $values) (local.get $values))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourSamples (i32.lt_u (local.get $at) (local.get $size)))))

  ;; s16 stereo to two planes of floats, with each sample times $scale.
  (func (export "splitToFloats") (param $size i32) (param $scale f32)
    (local $at i32) (local $scales v128) (local $frames v128)
    (local.set $scales (f32x4.splat (local.get $scale)))
    (loop $fourFrames
      (local.set $frames (v128.load (local.get $at)))
      ;; The left sample is the low half of a frame. Shifting it up and down again extends its sign.
      (v128.store offset=0x8000 (local.get $at)
        (f32x4.mul
          (f32x4.convert_i32x4_s (i32x4.shr_s (i32x4.shl (local.get $frames) (i32.const 16)) (i32.const 16)))
          (local.get $scales)))
      (v128.store offset=0x10000 (local.get $at)
        (f32x4.mul
          (f32x4.convert_i32x4_s (i32x4.shr_s (local.get $frames) (i32.const 16)))
          (local.get $scales)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourFrames (i32.lt_u (local.get $at) (local.get $size)))))

  ;; s16 to 32-bit integers, in the same order.
  (func (export "widen") (param $size i32)
    (local $at i32)
    (loop $fourSamples
      (v128.store offset=0x8000 (i32.shl (local.get $at) (i32.const 1)) (v128.load16x4_s (local.get $at)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $fourSamples (i32.lt_u (local.get $at) (local.get $size))))))
