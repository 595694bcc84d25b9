;; A second-order filter over interleaved doubles, in place, two channels at a time. equalizer.ts copies in and out.
;;
;;   0x0000  b0 b1 b2 a1 a2; then for each pair of channels its last two samples in, and its last two out
;;   0x1000  up to 4096 samples, and room for one more
(module
  (memory (export "memory") 1)

  ;; $count is in samples, and not 0. An odd last channel is paired with what follows it, which is not stored.
  (func (export "biquad") (param $count i32) (param $channels i32)
    (local $channel i32) (local $state i32) (local $at i32) (local $end i32) (local $stride i32) (local $isPair i32)
    (local $b0 v128) (local $b1 v128) (local $b2 v128) (local $a1 v128) (local $a2 v128)
    (local $x v128) (local $x1 v128) (local $x2 v128) (local $y v128) (local $y1 v128) (local $y2 v128)
    (local.set $b0 (v128.load64_splat (i32.const 0)))
    (local.set $b1 (v128.load64_splat (i32.const 8)))
    (local.set $b2 (v128.load64_splat (i32.const 16)))
    (local.set $a1 (v128.load64_splat (i32.const 24)))
    (local.set $a2 (v128.load64_splat (i32.const 32)))
    (local.set $state (i32.const 40))
    (local.set $stride (i32.shl (local.get $channels) (i32.const 3)))
    (local.set $end (i32.shl (local.get $count) (i32.const 3)))
    (loop $channelPairs
      (local.set $at (i32.shl (local.get $channel) (i32.const 3)))
      (local.set $isPair (i32.lt_u (i32.add (local.get $channel) (i32.const 1)) (local.get $channels)))
      (local.set $x1 (v128.load (local.get $state)))
      (local.set $x2 (v128.load offset=16 (local.get $state)))
      (local.set $y1 (v128.load offset=32 (local.get $state)))
      (local.set $y2 (v128.load offset=48 (local.get $state)))
      (loop $frames
        (local.set $x (v128.load offset=0x1000 (local.get $at)))
        ;; y = b0 x + b1 x1 + b2 x2 - a2 y2 - a1 y1. The newest feedback is last, so the rest need not wait for it.
        (local.set $y
          (f64x2.add
            (f64x2.add (f64x2.mul (local.get $b0) (local.get $x)) (f64x2.mul (local.get $b1) (local.get $x1)))
            (f64x2.mul (local.get $b2) (local.get $x2))))
        (local.set $y (f64x2.sub (local.get $y) (f64x2.mul (local.get $a2) (local.get $y2))))
        (local.set $y (f64x2.sub (local.get $y) (f64x2.mul (local.get $a1) (local.get $y1))))
        (if (local.get $isPair)
          (then (v128.store offset=0x1000 (local.get $at) (local.get $y)))
          (else (v128.store64_lane offset=0x1000 0 (local.get $at) (local.get $y))))
        (local.set $x2 (local.get $x1)) (local.set $x1 (local.get $x))
        (local.set $y2 (local.get $y1)) (local.set $y1 (local.get $y))
        (br_if $frames (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $stride))) (local.get $end))))
      (v128.store (local.get $state) (local.get $x1))
      (v128.store offset=16 (local.get $state) (local.get $x2))
      (v128.store offset=32 (local.get $state) (local.get $y1))
      (v128.store offset=48 (local.get $state) (local.get $y2))
      (local.set $state (i32.add (local.get $state) (i32.const 64)))
      (local.set $channel (i32.add (local.get $channel) (i32.const 2)))
      (br_if $channelPairs (i32.lt_u (local.get $channel) (local.get $channels))))))
