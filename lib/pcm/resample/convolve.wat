;; The polyphase filter's inner loop. A vector holds one double for each of two adjacent channels.
(module
  (memory (export "memory") 1)

  ;; Weighs the frames from $input on, $stride bytes apart, by the taps from $row to $rowEnd, and stores both channels'
  ;; sums at $out. Four partial sums are kept, so that an addition need not wait for the one before.
  (func (export "convolve") (param $row i32) (param $rowEnd i32) (param $input i32) (param $stride i32) (param $out i32)
    (local $sum0 v128) (local $sum1 v128) (local $sum2 v128) (local $sum3 v128)
    (loop $fourTaps
      (local.set $sum0
        (f64x2.add (local.get $sum0)
          (f64x2.mul (v128.load64_splat offset=0 (local.get $row)) (v128.load (local.get $input)))))
      (local.set $input (i32.add (local.get $input) (local.get $stride)))
      (local.set $sum1
        (f64x2.add (local.get $sum1)
          (f64x2.mul (v128.load64_splat offset=8 (local.get $row)) (v128.load (local.get $input)))))
      (local.set $input (i32.add (local.get $input) (local.get $stride)))
      (local.set $sum2
        (f64x2.add (local.get $sum2)
          (f64x2.mul (v128.load64_splat offset=16 (local.get $row)) (v128.load (local.get $input)))))
      (local.set $input (i32.add (local.get $input) (local.get $stride)))
      (local.set $sum3
        (f64x2.add (local.get $sum3)
          (f64x2.mul (v128.load64_splat offset=24 (local.get $row)) (v128.load (local.get $input)))))
      (local.set $input (i32.add (local.get $input) (local.get $stride)))
      (local.set $row (i32.add (local.get $row) (i32.const 32)))
      (br_if $fourTaps (i32.lt_u (local.get $row) (local.get $rowEnd))))
    (v128.store (local.get $out)
      (f64x2.add (f64x2.add (f64x2.add (local.get $sum0) (local.get $sum1)) (local.get $sum2)) (local.get $sum3)))))
