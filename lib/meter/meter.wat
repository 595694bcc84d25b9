;; The meter's loops, over interleaved doubles, two at a time. loops.ts copies in and out.
;;
;;   0x0000  the K-weighting: 7 coefficients, then 7 vectors for each pair of channels
;;   0x1000  the true-peak filter: 16 even taps, 16 odd ones, and 16 for the middle point
;;   0x2000  the samples, and one zero after them
;; Positions and counts are in samples, and no range is empty.
(module
  (memory (export "memory") 17)

  (func $address (param $position i32) (result i32)
    (i32.add (i32.const 0x2000) (i32.shl (local.get $position) (i32.const 3))))

  (func $sumOfLanes (param $pair v128) (result f64)
    (f64.add (f64x2.extract_lane 0 (local.get $pair)) (f64x2.extract_lane 1 (local.get $pair))))

  (func $higherLane (param $pair v128) (result f64)
    (f64.max (f64x2.extract_lane 0 (local.get $pair)) (f64x2.extract_lane 1 (local.get $pair))))

  ;; The greatest magnitude.
  (func (export "peak") (param $count i32) (result f64)
    (local $at i32) (local $end i32) (local $peak v128)
    (local.set $at (call $address (i32.const 0)))
    (local.set $end (call $address (local.get $count)))
    (loop $pairs
      (local.set $peak (f64x2.pmax (local.get $peak) (f64x2.abs (v128.load (local.get $at)))))
      (br_if $pairs (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (call $higherLane (local.get $peak)))

  ;; The sum of the squares.
  (func (export "energy") (param $count i32) (result f64)
    (local $at i32) (local $end i32) (local $x v128) (local $energy v128)
    (local.set $at (call $address (i32.const 0)))
    (local.set $end (call $address (local.get $count)))
    (loop $pairs
      (local.set $x (v128.load (local.get $at)))
      (local.set $energy (f64x2.add (local.get $energy) (f64x2.mul (local.get $x) (local.get $x))))
      (br_if $pairs (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (call $sumOfLanes (local.get $energy)))

  ;; Runs the K-weighting over each pair of channels, and returns the weighted sum of the squares of its output.
  ;; A pair's vectors are its weights, then the last two samples before (x), between (y) and after (z) the two stages.
  ;; An odd last channel is paired with whatever follows it, at weight 0.
  (func (export "weightedEnergy") (param $count i32) (param $channels i32) (result f64)
    (local $channel i32) (local $state i32) (local $at i32) (local $end i32) (local $stride i32)
    (local $b0 v128) (local $b1 v128) (local $b2 v128) (local $a1 v128) (local $a2 v128) (local $h1 v128) (local $h2 v128)
    (local $x v128) (local $x1 v128) (local $x2 v128) (local $y v128) (local $y1 v128) (local $y2 v128)
    (local $z v128) (local $z1 v128) (local $z2 v128) (local $energy v128) (local $total v128)
    (local.set $b0 (v128.load64_splat (i32.const 0)))
    (local.set $b1 (v128.load64_splat (i32.const 8)))
    (local.set $b2 (v128.load64_splat (i32.const 16)))
    (local.set $a1 (v128.load64_splat (i32.const 24)))
    (local.set $a2 (v128.load64_splat (i32.const 32)))
    (local.set $h1 (v128.load64_splat (i32.const 40)))
    (local.set $h2 (v128.load64_splat (i32.const 48)))
    (local.set $state (i32.const 56))
    (local.set $stride (i32.shl (local.get $channels) (i32.const 3)))
    (local.set $end (call $address (local.get $count)))
    (loop $channelPairs
      (local.set $at (call $address (local.get $channel)))
      (local.set $x1 (v128.load offset=16 (local.get $state)))
      (local.set $x2 (v128.load offset=32 (local.get $state)))
      (local.set $y1 (v128.load offset=48 (local.get $state)))
      (local.set $y2 (v128.load offset=64 (local.get $state)))
      (local.set $z1 (v128.load offset=80 (local.get $state)))
      (local.set $z2 (v128.load offset=96 (local.get $state)))
      (local.set $energy (v128.const f64x2 0 0))
      (loop $frames
        (local.set $x (v128.load (local.get $at)))
        ;; The shelf: y = b0 x + b1 x1 + b2 x2 - a2 y2 - a1 y1. The newest feedback is last, so the rest need not wait.
        (local.set $y
          (f64x2.add
            (f64x2.add (f64x2.mul (local.get $b0) (local.get $x)) (f64x2.mul (local.get $b1) (local.get $x1)))
            (f64x2.mul (local.get $b2) (local.get $x2))))
        (local.set $y (f64x2.sub (local.get $y) (f64x2.mul (local.get $a2) (local.get $y2))))
        (local.set $y (f64x2.sub (local.get $y) (f64x2.mul (local.get $a1) (local.get $y1))))
        ;; The high-pass: z = y2 - 2 y1 + y - h2 z2 - h1 z1.
        (local.set $z (f64x2.add (f64x2.sub (local.get $y2) (f64x2.add (local.get $y1) (local.get $y1))) (local.get $y)))
        (local.set $z (f64x2.sub (local.get $z) (f64x2.mul (local.get $h2) (local.get $z2))))
        (local.set $z (f64x2.sub (local.get $z) (f64x2.mul (local.get $h1) (local.get $z1))))
        (local.set $energy (f64x2.add (local.get $energy) (f64x2.mul (local.get $z) (local.get $z))))
        (local.set $x2 (local.get $x1)) (local.set $x1 (local.get $x))
        (local.set $y2 (local.get $y1)) (local.set $y1 (local.get $y))
        (local.set $z2 (local.get $z1)) (local.set $z1 (local.get $z))
        (br_if $frames (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $stride))) (local.get $end))))
      (v128.store offset=16 (local.get $state) (local.get $x1))
      (v128.store offset=32 (local.get $state) (local.get $x2))
      (v128.store offset=48 (local.get $state) (local.get $y1))
      (v128.store offset=64 (local.get $state) (local.get $y2))
      (v128.store offset=80 (local.get $state) (local.get $z1))
      (v128.store offset=96 (local.get $state) (local.get $z2))
      (local.set $total (f64x2.add (local.get $total) (f64x2.mul (local.get $energy) (v128.load (local.get $state)))))
      (local.set $state (i32.add (local.get $state) (i32.const 112)))
      (local.set $channel (i32.add (local.get $channel) (i32.const 2)))
      (br_if $channelPairs (i32.lt_u (local.get $channel) (local.get $channels))))
    (call $sumOfLanes (local.get $total)))

  ;; The greatest second difference within a channel, at the samples from $from up to $to.
  (func (export "sharpestBend") (param $from i32) (param $to i32) (param $channels i32) (result f64)
    (local $at i32) (local $end i32) (local $stride i32) (local $x v128) (local $sharpest v128)
    (local.set $at (call $address (local.get $from)))
    (local.set $end (call $address (local.get $to)))
    (local.set $stride (i32.shl (local.get $channels) (i32.const 3)))
    (loop $pairs
      (local.set $x (v128.load (local.get $at)))
      (local.set $sharpest
        (f64x2.pmax (local.get $sharpest)
          (f64x2.abs
            (f64x2.sub
              (f64x2.add
                (v128.load (i32.sub (local.get $at) (local.get $stride)))
                (v128.load (i32.add (local.get $at) (local.get $stride))))
              (f64x2.add (local.get $x) (local.get $x))))))
      (br_if $pairs (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (call $higherLane (local.get $sharpest)))

  ;; The height of the parabola through three points, where it turns between them; else the middle point's.
  (func $summit (param $before v128) (param $at v128) (param $after v128) (result v128)
    (local $slope v128) (local $bend v128)
    (local.set $slope (f64x2.mul (f64x2.sub (local.get $after) (local.get $before)) (v128.const f64x2 0.5 0.5)))
    (local.set $bend
      (f64x2.sub (f64x2.add (local.get $before) (local.get $after)) (f64x2.add (local.get $at) (local.get $at))))
    (f64x2.abs
      (f64x2.sub (local.get $at)
        (v128.and
          (f64x2.lt (f64x2.abs (local.get $slope)) (f64x2.abs (local.get $bend)))
          (f64x2.div (f64x2.mul (local.get $slope) (local.get $slope)) (f64x2.add (local.get $bend) (local.get $bend)))))))

  ;; The highest point of the two intervals that begin at $at, as far as it is over $peak.
  (func $highestInIntervals (param $at i32) (param $stride i32) (param $peak f64) (result v128)
    (local $tap i32) (local $left i32) (local $right i32) (local $a v128) (local $b v128) (local $sum v128)
    (local $even v128) (local $odd v128) (local $middle v128) (local $early v128) (local $late v128) (local $height v128)
    (local.set $left (i32.sub (local.get $at) (i32.mul (local.get $stride) (i32.const 15))))
    (local.set $right (i32.add (local.get $at) (i32.mul (local.get $stride) (i32.const 16))))
    (loop $taps
      (local.set $a (v128.load (local.get $left)))
      (local.set $b (v128.load (local.get $right)))
      (local.set $sum (f64x2.add (local.get $a) (local.get $b)))
      (local.set $even
        (f64x2.add (local.get $even) (f64x2.mul (local.get $sum) (v128.load64_splat offset=0x1000 (local.get $tap)))))
      (local.set $odd
        (f64x2.add (local.get $odd)
          (f64x2.mul (f64x2.sub (local.get $a) (local.get $b)) (v128.load64_splat offset=0x1080 (local.get $tap)))))
      (local.set $middle
        (f64x2.add (local.get $middle) (f64x2.mul (local.get $sum) (v128.load64_splat offset=0x1100 (local.get $tap)))))
      (local.set $left (i32.add (local.get $left) (local.get $stride)))
      (local.set $right (i32.sub (local.get $right) (local.get $stride)))
      (br_if $taps (i32.lt_u (local.tee $tap (i32.add (local.get $tap) (i32.const 8))) (i32.const 128))))
    (local.set $early (f64x2.add (local.get $even) (local.get $odd)))
    (local.set $late (f64x2.sub (local.get $even) (local.get $odd)))
    (local.set $height
      (f64x2.pmax (f64x2.abs (local.get $middle)) (f64x2.pmax (f64x2.abs (local.get $early)) (f64x2.abs (local.get $late)))))
    ;; Points at a quarter of a sample reach over 0.92 of a summit, at any frequency.
    (if (i32.eqz (v128.any_true (f64x2.ge (local.get $height) (f64x2.splat (f64.mul (local.get $peak) (f64.const 0.92))))))
      (then (return (local.get $height))))
    (f64x2.pmax
      (f64x2.pmax (local.get $height) (call $summit (local.get $early) (local.get $middle) (local.get $late)))
      (f64x2.pmax
        (call $summit (v128.load (local.get $at)) (local.get $early) (local.get $middle))
        (call $summit (local.get $middle) (local.get $late) (v128.load (i32.add (local.get $at) (local.get $stride)))))))

  ;; Returns $peak, or anything higher in the intervals that begin from $from up to $to.
  ;; Those with both ends under $least are skipped.
  (func (export "highestBetween")
    (param $from i32) (param $to i32) (param $channels i32) (param $least f64) (param $peak f64) (result f64)
    (local $at i32) (local $end i32) (local $stride i32) (local $heights v128)
    (local.set $at (call $address (local.get $from)))
    (local.set $end (call $address (local.get $to)))
    (local.set $stride (i32.shl (local.get $channels) (i32.const 3)))
    (loop $pairs
      (if
        (v128.any_true
          (f64x2.ge
            (f64x2.pmax
              (f64x2.abs (v128.load (local.get $at)))
              (f64x2.abs (v128.load (i32.add (local.get $at) (local.get $stride)))))
            (f64x2.splat (local.get $least))))
        (then
          (local.set $heights (call $highestInIntervals (local.get $at) (local.get $stride) (local.get $peak)))
          ;; The second interval of the last pair may lie past the range.
          (if (i32.eq (i32.add (local.get $at) (i32.const 8)) (local.get $end))
            (then (local.set $heights (f64x2.replace_lane 1 (local.get $heights) (f64.const 0)))))
          (local.set $peak (f64.max (local.get $peak) (call $higherLane (local.get $heights))))))
      (br_if $pairs (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (local.get $peak)))
