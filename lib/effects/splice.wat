;; The loops of splice.ts, which lays out the memory and grows it. $count is in samples, and the rest are addresses.
;; A loop may run one vector past its end, and runs at least once.
(module
  (memory (export "memory") 1)

  ;; Doubles to singles.
  (func (export "narrow") (param $from i32) (param $to i32) (param $count i32)
    (loop $pairs
      (v128.store64_lane 0 (local.get $to) (f32x4.demote_f64x2_zero (v128.load (local.get $from))))
      (local.set $from (i32.add (local.get $from) (i32.const 16)))
      (local.set $to (i32.add (local.get $to) (i32.const 8)))
      (br_if $pairs (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 2))) (i32.const 0)))))

  ;; Makes $frames frames of singles, each the sum of $factor frames. Four channels are summed at a time; lanes past the
  ;; last channel fall on the next frame, which then overwrites them.
  (func (export "decimate") (param $from i32) (param $to i32) (param $frames i32) (param $channels i32) (param $factor i32)
    (local $frameBytes i32) (local $channel i32) (local $at i32) (local $end i32) (local $sum v128)
    (local.set $frameBytes (i32.shl (local.get $channels) (i32.const 2)))
    (loop $framesOut
      (local.set $end (i32.add (local.get $from) (i32.mul (local.get $frameBytes) (local.get $factor))))
      (local.set $channel (i32.const 0))
      (loop $fourChannels
        (local.set $at (i32.add (local.get $from) (local.get $channel)))
        (local.set $sum (v128.const f32x4 0 0 0 0))
        (loop $framesIn
          (local.set $sum (f32x4.add (local.get $sum) (v128.load (local.get $at))))
          (br_if $framesIn (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $frameBytes))) (local.get $end))))
        (v128.store (i32.add (local.get $to) (local.get $channel)) (local.get $sum))
        (br_if $fourChannels
          (i32.lt_u (local.tee $channel (i32.add (local.get $channel) (i32.const 16))) (local.get $frameBytes))))
      (local.set $from (local.get $end))
      (local.set $to (i32.add (local.get $to) (local.get $frameBytes)))
      (br_if $framesOut (i32.gt_s (local.tee $frames (i32.sub (local.get $frames) (i32.const 1))) (i32.const 0)))))

  ;; The sum of the squared differences of two runs of singles. $count is a multiple of 8, and not 0.
  (func (export "distance") (param $a i32) (param $b i32) (param $count i32) (result f32)
    (local $difference v128) (local $first v128) (local $second v128)
    ;; With two sums, each addition need not wait for the last.
    (loop $eightSamples
      (local.set $difference (f32x4.sub (v128.load (local.get $a)) (v128.load (local.get $b))))
      (local.set $first (f32x4.add (local.get $first) (f32x4.mul (local.get $difference) (local.get $difference))))
      (local.set $difference (f32x4.sub (v128.load offset=16 (local.get $a)) (v128.load offset=16 (local.get $b))))
      (local.set $second (f32x4.add (local.get $second) (f32x4.mul (local.get $difference) (local.get $difference))))
      (local.set $a (i32.add (local.get $a) (i32.const 32)))
      (local.set $b (i32.add (local.get $b) (i32.const 32)))
      (br_if $eightSamples (local.tee $count (i32.sub (local.get $count) (i32.const 8)))))
    (local.set $first (f32x4.add (local.get $first) (local.get $second)))
    (f32.add
      (f32.add (f32x4.extract_lane 0 (local.get $first)) (f32x4.extract_lane 1 (local.get $first)))
      (f32.add (f32x4.extract_lane 2 (local.get $first)) (f32x4.extract_lane 3 (local.get $first)))))

  ;; Moves each double at $from towards its like at $to, by the share at $weights.
  (func (export "blend") (param $from i32) (param $to i32) (param $weights i32) (param $count i32)
    (local $x v128)
    (loop $pairs
      (local.set $x (v128.load (local.get $from)))
      (v128.store (local.get $from)
        (f64x2.add (local.get $x)
          (f64x2.mul (f64x2.sub (v128.load (local.get $to)) (local.get $x)) (v128.load (local.get $weights)))))
      (local.set $from (i32.add (local.get $from) (i32.const 16)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (local.set $weights (i32.add (local.get $weights) (i32.const 16)))
      (br_if $pairs (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 2))) (i32.const 0))))))
