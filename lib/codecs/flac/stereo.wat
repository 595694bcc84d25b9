;; Decodes one FLAC frame of two channels (RFC 9639, section 9). stereo.ts copies in and out.
;; The frame's header and both of its CRCs have been checked. Anything odd in it gives 0, and is left to libFLAC.
;;
;; The two channels lie side by side throughout, so that one vector of two doubles predicts both. Coefficients are scaled
;; to a shift of 15, which makes them whole numbers of at most 21 bits, and every sum exact.
;;
;; The memory:
;;   0x00000  for each channel, 8 bytes apart: its order, as a double
;;   0x00020  likewise, 2 to the power of its wasted bits, as an i32
;;   0x00030  2^52 + 2^51, twice. A whole number that is added to it lies in the sum's low bits, as an integer
;;   0x00100  pairs of coefficients, as doubles; the first is for the latest sample
;;   0x00400  the coefficients of the fixed predictors, four bytes for each order
;;   0x00500  the coefficients in use: those at 0x100, or zeros for a channel that is warming up
;;   0x01450  pairs of samples, as doubles, with zeros before them for the predictor to look back on
;;   0x42000  pairs of i32: residuals, with the sign in the lowest bit, and then samples
;;   0x63000  the frame, and at the end the PCM
;;   0xb0000  the end of the frame's bytes in reverse, which a little-endian load reads as big-endian
(module
  (memory (export "memory") 11)
  (data (i32.const 0x400) "\00\00\00\00" "\01\00\00\00" "\02\ff\00\00" "\03\fd\01\00" "\04\fa\04\ff")

  ;; In bits.
  (global $position (mut i32) (i32.const 0))
  (global $end (mut i32) (i32.const 0))

  (func $reverse (param $size i32)
    (local $at i32) (local $bytes v128)
    (loop $sixteenBytes
      (local.set $bytes (v128.load offset=0x63000 (local.get $at)))
      (v128.store (i32.sub (i32.const 0xafff0) (local.get $at))
        (i8x16.shuffle 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0 (local.get $bytes) (local.get $bytes)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $sixteenBytes (i32.lt_u (local.get $at) (local.get $size)))))

  ;; At least the next 57 bits, at the top.
  (func $peek (result i64)
    (i64.shl
      (i64.load (i32.sub (i32.const 0xafff8) (i32.shr_u (global.get $position) (i32.const 3))))
      (i64.extend_i32_u (i32.and (global.get $position) (i32.const 7)))))

  (func $skip (param $count i32)
    (global.set $position (i32.add (global.get $position) (local.get $count))))

  ;; From 0 to 32 bits.
  (func $readSigned (param $count i32) (result i32)
    (select
      (i32.wrap_i64 (i64.shr_s (call $peek) (i64.extend_i32_u (i32.sub (i32.const 64) (local.get $count)))))
      (i32.const 0)
      (local.get $count))
    (call $skip (local.get $count)))

  ;; From 0 to 31 bits.
  (func $read (param $count i32) (result i32)
    (i32.and (call $readSigned (local.get $count)) (i32.sub (i32.shl (i32.const 1) (local.get $count)) (i32.const 1))))

  ;; Counts the zeros before the next 1, or before the frame's end.
  (func $readUnary (result i32)
    (local $start i32)
    (local.set $start (global.get $position))
    (loop $bit
      (br_if $bit (i32.and (i32.eqz (call $read (i32.const 1))) (i32.lt_u (global.get $position) (global.get $end)))))
    (i32.sub (i32.sub (global.get $position) (local.get $start)) (i32.const 1)))

  ;; Here and below, $at and $stop are offsets in the array of residuals, where a channel's are 8 bytes apart.
  (func $readPlain (param $at i32) (param $stop i32) (param $width i32)
    (local $value i32)
    (loop $sample
      (if (i32.lt_u (local.get $at) (local.get $stop))
        (then
          (local.set $value (call $readSigned (local.get $width)))
          (i32.store offset=0x42000 (local.get $at)
            (i32.xor (i32.shl (local.get $value) (i32.const 1)) (i32.shr_s (local.get $value) (i32.const 31))))
          (local.set $at (i32.add (local.get $at) (i32.const 8)))
          (br $sample)))))

  ;; A Rice code is a quotient in unary, and a remainder of $k bits, where $k is at most 25. Returns whether all was well.
  (func $readRice (param $at i32) (param $stop i32) (param $k i32) (result i32)
    (local $scale i32) (local $stride i32) (local $loadStop i32) (local $bits i64)
    (local $zeros i32) (local $length i32) (local $used i32) (local $from i32)
    (local.set $scale (i32.shl (i32.const 1) (local.get $k)))
    ;; As many codes as one load nearly always holds. A fixed count is a branch that the processor foresees.
    (local.set $stride (i32.shl (i32.div_u (i32.const 54) (i32.add (local.get $k) (i32.const 3))) (i32.const 3)))
    (local.set $from (global.get $position))
    (loop $load
      (if (i32.ge_u (local.get $at) (local.get $stop))
        (then (global.set $position (local.get $from)) (return (i32.const 1))))
      (local.set $used (i32.and (local.get $from) (i32.const 7)))
      (local.set $from (i32.sub (local.get $from) (local.get $used)))
      (local.set $bits
        (i64.shl
          (i64.load (i32.sub (i32.const 0xafff8) (i32.shr_u (local.get $from) (i32.const 3))))
          (i64.extend_i32_u (local.get $used))))
      (local.set $loadStop (i32.add (local.get $at) (local.get $stride)))
      (local.set $loadStop
        (select (local.get $loadStop) (local.get $stop) (i32.lt_u (local.get $loadStop) (local.get $stop))))
      (block $overrun
        (loop $code
          (local.set $zeros (i32.wrap_i64 (i64.clz (local.get $bits))))
          (local.set $length (i32.add (local.get $zeros) (i32.add (local.get $k) (i32.const 1))))
          (local.set $used (i32.add (local.get $used) (local.get $length)))
          (br_if $overrun (i32.gt_u (local.get $used) (i32.const 64)))
          ;; One rotation brings the next code to the top, and this one's remainder to the bottom.
          (local.set $bits (i64.rotl (local.get $bits) (i64.extend_i32_u (local.get $length))))
          (i32.store offset=0x42000 (local.get $at)
            (i32.add
              (i32.mul (local.get $zeros) (local.get $scale))
              (i32.and (i32.wrap_i64 (local.get $bits)) (i32.sub (local.get $scale) (i32.const 1)))))
          (local.set $at (i32.add (local.get $at) (i32.const 8)))
          (br_if $code (i32.lt_u (local.get $at) (local.get $loadStop))))
        (local.set $from (i32.add (local.get $from) (local.get $used)))
        (br $load))
      ;; The code runs past what was loaded.
      (global.set $position (i32.sub (i32.add (local.get $from) (local.get $used)) (local.get $length)))
      (local.set $zeros (call $readUnary))
      (if (i32.le_u (i32.clz (local.get $zeros)) (local.get $k)) (then (return (i32.const 0))))
      (i32.store offset=0x42000 (local.get $at)
        (i32.add (i32.mul (local.get $zeros) (local.get $scale)) (call $read (local.get $k))))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $from (global.get $position))
      (br $load))
    (unreachable))

  ;; $first is the offset of the channel's first sample. Returns whether all was well.
  (func $readResiduals (param $first i32) (param $frames i32) (param $order i32) (result i32)
    (local $parameterBits i32) (local $partitionOrder i32) (local $partitionFrames i32)
    (local $at i32) (local $stop i32) (local $k i32)
    (local.set $parameterBits (i32.add (call $read (i32.const 2)) (i32.const 4)))
    (local.set $partitionOrder (call $read (i32.const 4)))
    (local.set $partitionFrames (i32.shr_u (local.get $frames) (local.get $partitionOrder)))
    (block $odd
      (br_if $odd (i32.gt_u (local.get $parameterBits) (i32.const 5)))
      (br_if $odd (i32.lt_u (i32.ctz (local.get $frames)) (local.get $partitionOrder)))
      (br_if $odd (i32.le_u (local.get $partitionFrames) (local.get $order)))
      (local.set $at (i32.add (local.get $first) (i32.shl (local.get $order) (i32.const 3))))
      (local.set $stop (local.get $first))
      (loop $partition
        (local.set $stop (i32.add (local.get $stop) (i32.shl (local.get $partitionFrames) (i32.const 3))))
        (local.set $k (call $read (local.get $parameterBits)))
        ;; All ones mean plain numbers of a stated width.
        (if (i32.eq (i32.popcnt (local.get $k)) (local.get $parameterBits))
          (then (call $readPlain (local.get $at) (local.get $stop) (call $read (i32.const 5))))
          (else
            (br_if $odd (i32.gt_u (local.get $k) (i32.const 25)))
            (br_if $odd (i32.eqz (call $readRice (local.get $at) (local.get $stop) (local.get $k))))))
        (br_if $odd (i32.gt_u (global.get $position) (global.get $end)))
        (local.set $at (local.get $stop))
        (br_if $partition (i32.lt_u (local.get $stop) (i32.shl (local.get $frames) (i32.const 3)))))
      (return (i32.const 1)))
    (i32.const 0))

  ;; $lane is 0 or 8. A $precision of 0 means the fixed predictor of that order.
  (func $readCoefficients (param $lane i32) (param $order i32) (param $precision i32) (param $shift i32)
    (local $tap i32) (local $scale f64)
    (local.set $scale (f64.convert_i32_u (i32.shr_u (i32.const 0x8000) (local.get $shift))))
    (loop $coefficient
      (if (i32.lt_u (local.get $tap) (local.get $order))
        (then
          (f64.store offset=0x100 (i32.add (local.get $lane) (i32.shl (local.get $tap) (i32.const 4)))
            (f64.mul (local.get $scale)
              (f64.convert_i32_s
                (if (result i32) (local.get $precision)
                  (then (call $readSigned (local.get $precision)))
                  (else
                    (i32.load8_s offset=0x400 (i32.add (i32.shl (local.get $order) (i32.const 2)) (local.get $tap))))))))
          (local.set $tap (i32.add (local.get $tap) (i32.const 1)))
          (br $coefficient)))))

  ;; Every kind of subframe is read as a predictor and residuals, and the samples that warm it up as their own residuals.
  ;; Returns the order, or -1 for anything odd.
  (func $readSubframe (param $channel i32) (param $frames i32) (param $width i32) (result i32)
    (local $lane i32) (local $first i32) (local $stop i32)
    (local $type i32) (local $wasted i32) (local $order i32) (local $precision i32) (local $shift i32)
    (local.set $lane (i32.shl (local.get $channel) (i32.const 3)))
    (local.set $first (i32.shl (local.get $channel) (i32.const 2)))
    (local.set $stop (i32.shl (local.get $frames) (i32.const 3)))
    (local.set $type (call $read (i32.const 7)))
    (if (call $read (i32.const 1)) (then (local.set $wasted (i32.add (call $readUnary) (i32.const 1)))))
    (block $odd
      (br_if $odd (i32.ge_u (local.get $wasted) (local.get $width)))
      (local.set $width (i32.sub (local.get $width) (local.get $wasted)))
      (i32.store offset=0x20 (local.get $lane) (i32.shl (i32.const 1) (local.get $wasted)))
      (block $done
        ;; Verbatim.
        (if (i32.eq (local.get $type) (i32.const 1))
          (then (call $readPlain (local.get $first) (local.get $stop) (local.get $width)) (br $done)))
        ;; Constant: each sample repeats the last.
        (if (i32.eqz (local.get $type))
          (then
            (local.set $order (i32.const 1))
            (call $readPlain (local.get $first) (i32.const 8) (local.get $width))
            (call $readPlain (i32.add (local.get $first) (i32.const 8)) (local.get $stop) (i32.const 0))
            (call $readCoefficients (local.get $lane) (local.get $order) (i32.const 0) (i32.const 0))
            (br $done)))
        ;; Types 8 to 12 are the fixed predictors, and 32 to 63 those with coefficients.
        (if (i32.eq (i32.shr_u (local.get $type) (i32.const 5)) (i32.const 1))
          (then (local.set $order (i32.sub (local.get $type) (i32.const 31))))
          (else
            (local.set $order (i32.sub (local.get $type) (i32.const 8)))
            (br_if $odd (i32.gt_u (local.get $order) (i32.const 4)))))
        (call $readPlain (local.get $first) (i32.shl (local.get $order) (i32.const 3)) (local.get $width))
        (if (i32.ge_u (local.get $type) (i32.const 32))
          (then
            (local.set $precision (i32.add (call $read (i32.const 4)) (i32.const 1)))
            (local.set $shift (call $read (i32.const 5)))
            (br_if $odd (i32.gt_u (i32.or (local.get $precision) (local.get $shift)) (i32.const 15)))
            (br_if $odd (i32.gt_s (i32.sub (local.get $precision) (local.get $shift)) (i32.const 6)))))
        (call $readCoefficients (local.get $lane) (local.get $order) (local.get $precision) (local.get $shift))
        (br_if $odd (i32.eqz (call $readResiduals (local.get $first) (local.get $frames) (local.get $order)))))
      (br_if $odd (i32.gt_u (global.get $position) (global.get $end)))
      (f64.store (local.get $lane) (f64.convert_i32_u (local.get $order)))
      (return (local.get $order)))
    (i32.const -1))

  ;; Turns the residuals from frame $from up to $to into samples, in place.
  ;; A channel whose order is over $from is still warming up, and is not predicted.
  (func $predict (param $from i32) (param $to i32) (param $order i32)
    (local $at i32) (local $past i32) (local $tap i32) (local $older i32)
    (local $c1 v128) (local $c2 v128) (local $c3 v128) (local $c4 v128)
    (local $c5 v128) (local $c6 v128) (local $c7 v128) (local $c8 v128)
    (local $isWarm v128) (local $folded v128) (local $sum v128) (local $latest v128)
    (if (i32.ge_u (local.get $from) (local.get $to)) (then (return)))
    (local.set $isWarm (f64x2.ge (f64x2.splat (f64.convert_i32_u (local.get $from))) (v128.load (i32.const 0))))
    (loop $coefficient
      (v128.store offset=0x500 (local.get $tap) (v128.and (v128.load offset=0x100 (local.get $tap)) (local.get $isWarm)))
      (local.set $tap (i32.add (local.get $tap) (i32.const 16)))
      (br_if $coefficient (i32.lt_u (local.get $tap) (i32.const 0x200))))
    (local.set $c1 (i32x4.trunc_sat_f64x2_s_zero (v128.load (i32.const 0x500))))
    (local.set $c2 (v128.load (i32.const 0x510)))
    (local.set $c3 (v128.load (i32.const 0x520)))
    (local.set $c4 (v128.load (i32.const 0x530)))
    (local.set $c5 (v128.load (i32.const 0x540)))
    (local.set $c6 (v128.load (i32.const 0x550)))
    (local.set $c7 (v128.load (i32.const 0x560)))
    (local.set $c8 (v128.load (i32.const 0x570)))
    (local.set $at (i32.shl (local.get $from) (i32.const 3)))
    (local.set $latest (v128.load64_zero offset=0x41ff8 (local.get $at)))
    (loop $frame
      (local.set $past (i32.shl (local.get $at) (i32.const 1)))
      (local.set $folded (v128.load64_zero offset=0x42000 (local.get $at)))
      (local.set $sum (v128.load (i32.const 0x30)))
      ;; Samples more than eight back, four at a time.
      (if (i32.gt_u (local.get $order) (i32.const 8))
        (then
          (local.set $tap (i32.const 0x80))
          (loop $fourTaps
            (local.set $older (i32.sub (i32.add (local.get $past) (i32.const 0x1410)) (local.get $tap)))
            (local.set $sum
              (f64x2.add
                (local.get $sum)
                (f64x2.add
                  (f64x2.add
                    (f64x2.mul (v128.load offset=0x530 (local.get $tap)) (v128.load (local.get $older)))
                    (f64x2.mul (v128.load offset=0x520 (local.get $tap)) (v128.load offset=0x10 (local.get $older))))
                  (f64x2.add
                    (f64x2.mul (v128.load offset=0x510 (local.get $tap)) (v128.load offset=0x20 (local.get $older)))
                    (f64x2.mul (v128.load offset=0x500 (local.get $tap)) (v128.load offset=0x30 (local.get $older)))))))
            (local.set $tap (i32.add (local.get $tap) (i32.const 0x40)))
            (br_if $fourTaps (i32.lt_u (local.get $tap) (i32.shl (local.get $order) (i32.const 4)))))))
      ;; The later samples come last, so that the rest of the sum need not wait for them.
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c8) (v128.load offset=0x13d0 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c7) (v128.load offset=0x13e0 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c6) (v128.load offset=0x13f0 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c5) (v128.load offset=0x1400 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c4) (v128.load offset=0x1410 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c3) (v128.load offset=0x1420 (local.get $past)))))
      (local.set $sum (f64x2.add (local.get $sum) (f64x2.mul (local.get $c2) (v128.load offset=0x1430 (local.get $past)))))
      ;; Each frame waits for the one before, so that step is in integers, which take half as long.
      (local.set $sum
        (i64x2.shr_u
          (i64x2.add (local.get $sum) (i64x2.extmul_low_i32x4_s (local.get $c1) (local.get $latest)))
          (i32.const 15)))
      (local.set $latest
        (i32x4.add
          (i8x16.shuffle 0 1 2 3 8 9 10 11 0 1 2 3 8 9 10 11 (local.get $sum) (local.get $sum))
          (v128.xor
            (i32x4.shr_u (local.get $folded) (i32.const 1))
            (i32x4.shr_s (i32x4.shl (local.get $folded) (i32.const 31)) (i32.const 31)))))
      (v128.store64_lane offset=0x42000 0 (local.get $at) (local.get $latest))
      (v128.store offset=0x1450 (local.get $past) (f64x2.convert_low_i32x4_s (local.get $latest)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $frame (i32.lt_u (local.get $at) (i32.shl (local.get $to) (i32.const 3))))))

  ;; From the two subframes' samples to PCM of 16 or 24 bits. Returns whether it is all within that width.
  (func $pack (param $frames i32) (param $assignment i32) (param $bits i32) (result i32)
    (local $at i32) (local $out i32) (local $scales v128) (local $picks v128) (local $least v128) (local $most v128)
    (local $pairs v128) (local $first v128) (local $second v128)
    (local.set $scales
      (i8x16.shuffle 0 1 2 3 8 9 10 11 0 1 2 3 8 9 10 11 (v128.load (i32.const 0x20)) (v128.const i64x2 0 0)))
    (local.set $picks
      (select
        (v128.const i8x16 0 1 4 5 8 9 12 13 0 0 0 0 0 0 0 0)
        (v128.const i8x16 0 1 2 4 5 6 8 9 10 12 13 14 0 0 0 0)
        (i32.eq (local.get $bits) (i32.const 16))))
    ;; An odd count of frames is made up with silence.
    (i64.store offset=0x42000 (i32.shl (local.get $frames) (i32.const 3)) (i64.const 0))
    (loop $twoFrames
      (local.set $pairs (i32x4.mul (v128.load offset=0x42000 (local.get $at)) (local.get $scales)))
      (local.set $first (i8x16.shuffle 0 1 2 3 0 1 2 3 8 9 10 11 8 9 10 11 (local.get $pairs) (local.get $pairs)))
      (local.set $second (i8x16.shuffle 4 5 6 7 4 5 6 7 12 13 14 15 12 13 14 15 (local.get $pairs) (local.get $pairs)))
      ;; Left and side: right is left less side.
      (if (i32.eq (local.get $assignment) (i32.const 8))
        (then (local.set $pairs (i32x4.sub (local.get $first) (v128.and (local.get $second) (v128.const i32x4 0 -1 0 -1))))))
      ;; Side and right: left is their sum.
      (if (i32.eq (local.get $assignment) (i32.const 9))
        (then (local.set $pairs (i32x4.add (local.get $second) (v128.and (local.get $first) (v128.const i32x4 -1 0 -1 0))))))
      ;; Mid and side: right is mid less half the side, rounded down, and left is that plus the side.
      (if (i32.eq (local.get $assignment) (i32.const 10))
        (then
          (local.set $pairs
            (i32x4.add
              (i32x4.sub (local.get $first) (i32x4.shr_s (local.get $second) (i32.const 1)))
              (v128.and (local.get $second) (v128.const i32x4 -1 0 -1 0))))))
      (local.set $least (i32x4.min_s (local.get $least) (local.get $pairs)))
      (local.set $most (i32x4.max_s (local.get $most) (local.get $pairs)))
      (v128.store offset=0x63000 (local.get $out) (i8x16.swizzle (local.get $pairs) (local.get $picks)))
      (local.set $out (i32.add (local.get $out) (i32.shr_u (local.get $bits) (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $twoFrames (i32.lt_u (local.get $at) (i32.shl (local.get $frames) (i32.const 3)))))
    (i32.eqz
      (v128.any_true
        (i32x4.shr_u
          (v128.or (local.get $most) (v128.not (i32x4.min_s (local.get $least) (v128.const i32x4 -1 -1 -1 -1))))
          (i32.sub (local.get $bits) (i32.const 1))))))

  ;; The frame has $size bytes, at most 128 KiB, and from 1 to 16384 $frames. Returns whether it was decoded.
  (func (export "decode") (param $size i32) (param $headerSize i32) (param $frames i32) (param $bits i32) (result i32)
    (local $assignment i32) (local $firstOrder i32) (local $secondOrder i32) (local $lowOrder i32) (local $highOrder i32)
    (local.set $assignment (i32.shr_u (i32.load8_u (i32.const 0x63003)) (i32.const 4)))
    (call $reverse (local.get $size))
    (global.set $position (i32.shl (local.get $headerSize) (i32.const 3)))
    ;; The last two bytes are the CRC.
    (global.set $end (i32.shl (i32.sub (local.get $size) (i32.const 2)) (i32.const 3)))
    (v128.store (i32.const 0x30) (f64x2.splat (f64.const 0x1.8p52)))
    (memory.fill (i32.const 0x100) (i32.const 0) (i32.const 0x200))
    (block $odd
      ;; The side channel is one bit wider.
      (local.set $firstOrder
        (call $readSubframe (i32.const 0) (local.get $frames)
          (i32.add (local.get $bits) (i32.eq (local.get $assignment) (i32.const 9)))))
      (br_if $odd (i32.lt_s (local.get $firstOrder) (i32.const 0)))
      (local.set $secondOrder
        (call $readSubframe (i32.const 1) (local.get $frames)
          (i32.add (local.get $bits) (i32.eqz (i32.and (local.get $assignment) (i32.const 1))))))
      (br_if $odd (i32.lt_s (local.get $secondOrder) (i32.const 0)))
      ;; Zeros fill the last byte.
      (br_if $odd (i32.ge_u (i32.sub (global.get $end) (global.get $position)) (i32.const 8)))
      (br_if $odd (call $read (i32.sub (global.get $end) (global.get $position))))
      (local.set $highOrder
        (select (local.get $firstOrder) (local.get $secondOrder) (i32.gt_u (local.get $firstOrder) (local.get $secondOrder))))
      (local.set $lowOrder (i32.sub (i32.add (local.get $firstOrder) (local.get $secondOrder)) (local.get $highOrder)))
      (call $predict (i32.const 0) (local.get $lowOrder) (local.get $highOrder))
      (call $predict (local.get $lowOrder) (local.get $highOrder) (local.get $highOrder))
      (call $predict (local.get $highOrder) (local.get $frames) (local.get $highOrder))
      (return (call $pack (local.get $frames) (local.get $assignment) (local.get $bits))))
    (i32.const 0)))
