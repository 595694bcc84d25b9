;; The loops of our own FLAC encoder, for a block of 1 to 4096 frames of 16-bit stereo. loops.ts has the map of the memory.
;; A loop may run a little past the block's end, where every array has room.
(module
  (memory (export "memory") 4)
  ;; For each signal that a pair can be coded as, the weights of left and right: left, right, twice the mid, and side.
  (data (i32.const 0) "\01\00\00\00" "\00\00\01\00" "\01\00\01\00" "\01\00\ff\ff")

  ;; The bits that have been put, and the last 64 of them.
  (global $position (mut i32) (i32.const 0))
  (global $latest (mut i64) (i64.const 0))

  ;; Makes the four signals side by side, as floats under the window, and stores the steps from each sample to the next,
  ;; down to the 0 after the last. For each signal it also sums the energy, and ORs the samples together.
  (func (export "applyWindow") (param $frames i32)
    (local $at i32) (local $weights v128) (local $signals v128) (local $last v128) (local $ored v128) (local $energy v128)
    (local.set $weights (v128.load (i32.const 0)))
    (loop $frame
      (local.set $signals (i32x4.dot_i16x8_s (v128.load32_splat offset=0x5100 (local.get $at)) (local.get $weights)))
      (local.set $ored (v128.or (local.get $ored) (local.get $signals)))
      (local.set $signals
        (f32x4.mul (f32x4.convert_i32x4_s (local.get $signals)) (v128.load32_splat offset=0x1000 (local.get $at))))
      (local.set $energy (f32x4.add (local.get $energy) (f32x4.mul (local.get $signals) (local.get $signals))))
      (v128.store offset=0x14100 (i32.shl (local.get $at) (i32.const 2)) (f32x4.sub (local.get $signals) (local.get $last)))
      (local.set $last (local.get $signals))
      (local.set $at (i32.add (local.get $at) (i32.const 4)))
      (br_if $frame (i32.lt_u (local.get $at) (i32.shl (local.get $frames) (i32.const 2)))))
    (v128.store offset=0x14100 (i32.shl (local.get $at) (i32.const 2)) (f32x4.neg (local.get $last)))
    (v128.store (i32.const 0x10) (local.get $ored))
    (v128.store (i32.const 0x70) (local.get $energy)))

  ;; Sums the products of the steps from byte $at to $stop with themselves $back bytes earlier, at six lags.
  (func $correlateSix (param $at i32) (param $stop i32) (param $back i32)
    (local $now v128) (local $past i32)
    (local $sum0 v128) (local $sum1 v128) (local $sum2 v128) (local $sum3 v128) (local $sum4 v128) (local $sum5 v128)
    (loop $frame
      (local.set $now (v128.load offset=0x14100 (local.get $at)))
      (local.set $past (i32.sub (i32.add (local.get $at) (i32.const 0x140b0)) (local.get $back)))
      (local.set $sum0 (f32x4.add (local.get $sum0) (f32x4.mul (local.get $now) (v128.load offset=80 (local.get $past)))))
      (local.set $sum1 (f32x4.add (local.get $sum1) (f32x4.mul (local.get $now) (v128.load offset=64 (local.get $past)))))
      (local.set $sum2 (f32x4.add (local.get $sum2) (f32x4.mul (local.get $now) (v128.load offset=48 (local.get $past)))))
      (local.set $sum3 (f32x4.add (local.get $sum3) (f32x4.mul (local.get $now) (v128.load offset=32 (local.get $past)))))
      (local.set $sum4 (f32x4.add (local.get $sum4) (f32x4.mul (local.get $now) (v128.load offset=16 (local.get $past)))))
      (local.set $sum5 (f32x4.add (local.get $sum5) (f32x4.mul (local.get $now) (v128.load offset=0 (local.get $past)))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $frame (i32.lt_u (local.get $at) (local.get $stop))))
    (v128.store offset=0x100 (local.get $back) (local.get $sum0))
    (v128.store offset=0x110 (local.get $back) (local.get $sum1))
    (v128.store offset=0x120 (local.get $back) (local.get $sum2))
    (v128.store offset=0x130 (local.get $back) (local.get $sum3))
    (v128.store offset=0x140 (local.get $back) (local.get $sum4))
    (v128.store offset=0x150 (local.get $back) (local.get $sum5)))

  ;; The autocorrelation of each signal's steps, at 12 lags. Floats sum 128 frames at a time, and doubles sum those.
  (func (export "correlate") (param $frames i32)
    (local $at i32) (local $stop i32) (local $end i32) (local $pair i32)
    (local.set $end (i32.shl (i32.add (local.get $frames) (i32.const 1)) (i32.const 4)))
    (memory.fill (i32.const 0x200) (i32.const 0) (i32.const 0x180))
    (loop $stretch
      (local.set $stop (i32.add (local.get $at) (i32.const 2048)))
      (local.set $stop (select (local.get $stop) (local.get $end) (i32.lt_u (local.get $stop) (local.get $end))))
      (call $correlateSix (local.get $at) (local.get $stop) (i32.const 0))
      (call $correlateSix (local.get $at) (local.get $stop) (i32.const 96))
      (local.set $pair (i32.const 0))
      (loop $twoSums
        (v128.store offset=0x200 (i32.shl (local.get $pair) (i32.const 1))
          (f64x2.add
            (v128.load offset=0x200 (i32.shl (local.get $pair) (i32.const 1)))
            (f64x2.promote_low_f32x4 (v128.load64_zero offset=0x100 (local.get $pair)))))
        (local.set $pair (i32.add (local.get $pair) (i32.const 8)))
        (br_if $twoSums (i32.lt_u (local.get $pair) (i32.const 0xc0))))
      (local.set $at (local.get $stop))
      (br_if $stretch (i32.lt_u (local.get $at) (local.get $end)))))

  ;; Makes the samples of one signal, without its lowest $shift bits.
  (func (export "extract") (param $frames i32) (param $signal i32) (param $shift i32)
    (local $at i32) (local $weights v128)
    (local.set $weights (v128.load32_splat (i32.shl (local.get $signal) (i32.const 2))))
    (loop $fourFrames
      (v128.store offset=0x9400 (local.get $at)
        (i32x4.shr_s (i32x4.dot_i16x8_s (v128.load offset=0x5100 (local.get $at)) (local.get $weights)) (local.get $shift)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourFrames (i32.lt_u (local.get $at) (i32.shl (local.get $frames) (i32.const 2))))))

  ;; What each fixed predictor, of order 0 to 4, leaves of the samples after the first four: a vector of sums for each.
  (func (export "sumDifferences") (param $frames i32)
    (local $at i32) (local $x0 v128) (local $x1 v128) (local $x2 v128) (local $x3 v128)
    (local $sum0 v128) (local $sum1 v128) (local $sum2 v128) (local $sum3 v128) (local $sum4 v128)
    (local.set $at (i32.const 16))
    (loop $fourFrames
      (local.set $x0 (v128.load offset=0x9400 (local.get $at)))
      (local.set $x1 (v128.load offset=0x93fc (local.get $at)))
      (local.set $x2 (v128.load offset=0x93f8 (local.get $at)))
      (local.set $x3 (v128.load offset=0x93f4 (local.get $at)))
      (local.set $sum0 (i32x4.add (local.get $sum0) (i32x4.abs (local.get $x0))))
      (local.set $x0 (i32x4.sub (local.get $x0) (local.get $x1)))
      (local.set $x1 (i32x4.sub (local.get $x1) (local.get $x2)))
      (local.set $x2 (i32x4.sub (local.get $x2) (local.get $x3)))
      (local.set $x3 (i32x4.sub (local.get $x3) (v128.load offset=0x93f0 (local.get $at))))
      (local.set $sum1 (i32x4.add (local.get $sum1) (i32x4.abs (local.get $x0))))
      (local.set $x0 (i32x4.sub (local.get $x0) (local.get $x1)))
      (local.set $x1 (i32x4.sub (local.get $x1) (local.get $x2)))
      (local.set $x2 (i32x4.sub (local.get $x2) (local.get $x3)))
      (local.set $sum2 (i32x4.add (local.get $sum2) (i32x4.abs (local.get $x0))))
      (local.set $x0 (i32x4.sub (local.get $x0) (local.get $x1)))
      (local.set $x1 (i32x4.sub (local.get $x1) (local.get $x2)))
      (local.set $sum3 (i32x4.add (local.get $sum3) (i32x4.abs (local.get $x0))))
      (local.set $sum4 (i32x4.add (local.get $sum4) (i32x4.abs (i32x4.sub (local.get $x0) (local.get $x1)))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $fourFrames (i32.le_u (i32.add (local.get $at) (i32.const 16)) (i32.shl (local.get $frames) (i32.const 2)))))
    (v128.store (i32.const 0x20) (local.get $sum0))
    (v128.store (i32.const 0x30) (local.get $sum1))
    (v128.store (i32.const 0x40) (local.get $sum2))
    (v128.store (i32.const 0x50) (local.get $sum3))
    (v128.store (i32.const 0x60) (local.get $sum4)))

  ;; Makes the residuals at $out, with the sign in the lowest bit. Those of the samples that warm the predictor up, and
  ;; those past the end, are 0. Coefficients of 12 bits on 12 samples of 17 cannot overflow.
  (func (export "predict") (param $frames i32) (param $order i32) (param $shift i32) (param $out i32)
    (local $at i32) (local $tap i32) (local $past i32) (local $weight v128)
    (local $sum0 v128) (local $sum1 v128) (local $sum2 v128) (local $sum3 v128)
    (local.set $order (i32.shl (local.get $order) (i32.const 2)))
    (local.set $frames (i32.shl (local.get $frames) (i32.const 2)))
    (loop $sixteenFrames
      (local.set $sum0 (v128.const i64x2 0 0))
      (local.set $sum1 (v128.const i64x2 0 0))
      (local.set $sum2 (v128.const i64x2 0 0))
      (local.set $sum3 (v128.const i64x2 0 0))
      (local.set $tap (i32.const 0))
      (loop $coefficient
        (local.set $weight (v128.load32_splat offset=0x80 (local.get $tap)))
        (local.set $past (i32.sub (i32.add (local.get $at) (i32.const 0x93fc)) (local.get $tap)))
        (local.set $sum0
          (i32x4.add (local.get $sum0) (i32x4.mul (local.get $weight) (v128.load offset=0 (local.get $past)))))
        (local.set $sum1
          (i32x4.add (local.get $sum1) (i32x4.mul (local.get $weight) (v128.load offset=16 (local.get $past)))))
        (local.set $sum2
          (i32x4.add (local.get $sum2) (i32x4.mul (local.get $weight) (v128.load offset=32 (local.get $past)))))
        (local.set $sum3
          (i32x4.add (local.get $sum3) (i32x4.mul (local.get $weight) (v128.load offset=48 (local.get $past)))))
        (local.set $tap (i32.add (local.get $tap) (i32.const 4)))
        (br_if $coefficient (i32.lt_u (local.get $tap) (local.get $order))))
      (local.set $sum0
        (i32x4.sub (v128.load offset=0x9400 (local.get $at)) (i32x4.shr_s (local.get $sum0) (local.get $shift))))
      (v128.store offset=0 (i32.add (local.get $out) (local.get $at))
        (v128.xor (i32x4.shl (local.get $sum0) (i32.const 1)) (i32x4.shr_s (local.get $sum0) (i32.const 31))))
      (local.set $sum1
        (i32x4.sub (v128.load offset=0x9410 (local.get $at)) (i32x4.shr_s (local.get $sum1) (local.get $shift))))
      (v128.store offset=16 (i32.add (local.get $out) (local.get $at))
        (v128.xor (i32x4.shl (local.get $sum1) (i32.const 1)) (i32x4.shr_s (local.get $sum1) (i32.const 31))))
      (local.set $sum2
        (i32x4.sub (v128.load offset=0x9420 (local.get $at)) (i32x4.shr_s (local.get $sum2) (local.get $shift))))
      (v128.store offset=32 (i32.add (local.get $out) (local.get $at))
        (v128.xor (i32x4.shl (local.get $sum2) (i32.const 1)) (i32x4.shr_s (local.get $sum2) (i32.const 31))))
      (local.set $sum3
        (i32x4.sub (v128.load offset=0x9430 (local.get $at)) (i32x4.shr_s (local.get $sum3) (local.get $shift))))
      (v128.store offset=48 (i32.add (local.get $out) (local.get $at))
        (v128.xor (i32x4.shl (local.get $sum3) (i32.const 1)) (i32x4.shr_s (local.get $sum3) (i32.const 31))))
      (local.set $at (i32.add (local.get $at) (i32.const 64)))
      (br_if $sixteenFrames (i32.lt_u (local.get $at) (local.get $frames))))
    (memory.fill (local.get $out) (i32.const 0) (local.get $order))
    (v128.store (i32.add (local.get $out) (local.get $frames)) (v128.const i64x2 0 0)))

  ;; Sums the residuals at $at in $count partitions of $frames, which is a multiple of 4 unless there is only one.
  (func (export "sumPartitions") (param $at i32) (param $frames i32) (param $count i32)
    (local $index i32) (local $stop i32) (local $sum v128)
    (loop $partition
      (local.set $stop (i32.add (local.get $at) (i32.shl (local.get $frames) (i32.const 2))))
      (local.set $sum (v128.const i64x2 0 0))
      (loop $fourFrames
        (local.set $sum (f32x4.add (local.get $sum) (f32x4.convert_i32x4_s (v128.load (local.get $at)))))
        (local.set $at (i32.add (local.get $at) (i32.const 16)))
        (br_if $fourFrames (i32.lt_u (local.get $at) (local.get $stop))))
      (f32.store offset=0x400 (i32.shl (local.get $index) (i32.const 2))
        (f32.add
          (f32.add (f32x4.extract_lane 0 (local.get $sum)) (f32x4.extract_lane 1 (local.get $sum)))
          (f32.add (f32x4.extract_lane 2 (local.get $sum)) (f32x4.extract_lane 3 (local.get $sum)))))
      (local.set $index (i32.add (local.get $index) (i32.const 1)))
      (br_if $partition (i32.lt_u (local.get $index) (local.get $count)))))

  ;; Puts the lowest $count bits of $value, from 1 to 32. The bytes grow downwards from 0x38000, so that a little-endian
  ;; store writes them in order. It begins with the byte that was unfinished, and fills the last one with zeros.
  (func $put (export "put") (param $value i32) (param $count i32)
    (global.set $latest
      (i64.or
        (i64.shl (global.get $latest) (i64.extend_i32_u (local.get $count)))
        (i64.extend_i32_u
          (i32.and (local.get $value) (i32.shr_u (i32.const -1) (i32.sub (i32.const 32) (local.get $count)))))))
    (i64.store (i32.sub (i32.const 0x37ff8) (i32.shr_u (global.get $position) (i32.const 3)))
      (i64.shl (global.get $latest)
        (i64.extend_i32_u
          (i32.sub (i32.const 64) (i32.add (i32.and (global.get $position) (i32.const 7)) (local.get $count))))))
    (global.set $position (i32.add (global.get $position) (local.get $count))))

  ;; One Rice code, of any length: a quotient in unary, and a remainder of $k bits.
  (func $putCode (param $value i32) (param $k i32)
    (local $zeros i32)
    (local.set $zeros (i32.shr_u (local.get $value) (local.get $k)))
    (loop $sixteenZeros
      (if (i32.gt_u (local.get $zeros) (i32.const 16))
        (then
          (call $put (i32.const 0) (i32.const 16))
          (local.set $zeros (i32.sub (local.get $zeros) (i32.const 16)))
          (br $sixteenZeros))))
    (if (local.get $zeros) (then (call $put (i32.const 0) (local.get $zeros))))
    (call $put (i32.or (local.get $value) (i32.shl (i32.const 1) (local.get $k))) (i32.add (local.get $k) (i32.const 1))))

  ;; The Rice codes of the residuals from $at to $stop. This is $put for two codes at once, while they fit in 56 bits.
  (func (export "putRice") (param $at i32) (param $stop i32) (param $k i32)
    (local $position i32) (local $latest i64) (local $pair i64) (local $mask i64) (local $ones i64)
    (local $secondLength i32) (local $length i32)
    (local.set $ones (i64.shl (i64.const 0x100000001) (i64.extend_i32_u (local.get $k))))
    (local.set $mask (i64.sub (local.get $ones) (i64.const 0x100000001)))
    (loop $restart
      (local.set $position (global.get $position))
      (local.set $latest (global.get $latest))
      (block $oneAtATime
        (loop $twoCodes
          (br_if $oneAtATime (i32.gt_u (i32.add (local.get $at) (i32.const 8)) (local.get $stop)))
          (local.set $pair (i64.load (local.get $at)))
          (local.set $secondLength
            (i32.add (i32.shr_u (i32.load offset=4 (local.get $at)) (local.get $k)) (i32.add (local.get $k) (i32.const 1))))
          (local.set $length
            (i32.add (local.get $secondLength)
              (i32.add (i32.shr_u (i32.load (local.get $at)) (local.get $k)) (i32.add (local.get $k) (i32.const 1)))))
          (br_if $oneAtATime (i32.gt_u (local.get $length) (i32.const 56)))
          (local.set $pair (i64.or (i64.and (local.get $pair) (local.get $mask)) (local.get $ones)))
          (local.set $latest
            (i64.or
              (i64.shl (local.get $latest) (i64.extend_i32_u (local.get $length)))
              (i64.or
                (i64.shl (i64.extend_i32_u (i32.wrap_i64 (local.get $pair))) (i64.extend_i32_u (local.get $secondLength)))
                (i64.shr_u (local.get $pair) (i64.const 32)))))
          (i64.store (i32.sub (i32.const 0x37ff8) (i32.shr_u (local.get $position) (i32.const 3)))
            (i64.shl (local.get $latest)
              (i64.extend_i32_u
                (i32.sub (i32.const 0) (i32.add (i32.and (local.get $position) (i32.const 7)) (local.get $length))))))
          (local.set $position (i32.add (local.get $position) (local.get $length)))
          (local.set $at (i32.add (local.get $at) (i32.const 8)))
          (br $twoCodes)))
      (global.set $position (local.get $position))
      (global.set $latest (local.get $latest))
      (if (i32.lt_u (local.get $at) (local.get $stop))
        (then
          (call $putCode (i32.load (local.get $at)) (local.get $k))
          (local.set $at (i32.add (local.get $at) (i32.const 4)))
          (br $restart)))))

  ;; Lays the bytes that have been put in order from 0x38000, returns their count, and begins anew.
  (func (export "finish") (result i32)
    (local $size i32) (local $at i32) (local $bytes v128)
    (local.set $size (i32.shr_u (i32.add (global.get $position) (i32.const 7)) (i32.const 3)))
    (global.set $position (i32.const 0))
    (loop $sixteenBytes
      (local.set $bytes (v128.load (i32.sub (i32.const 0x37ff0) (local.get $at))))
      (v128.store offset=0x38000 (local.get $at)
        (i8x16.shuffle 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0 (local.get $bytes) (local.get $bytes)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $sixteenBytes (i32.lt_u (local.get $at) (local.get $size))))
    (local.get $size)))
